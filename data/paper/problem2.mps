* Problem 2 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 1300.
NAME problem2
OBJSENSE
    MAX
ROWS
 N  z
 G  r1
 L  r2
 G  r3
COLUMNS
    x1   z            2
    x1   r1           1
    x1   r2           2
    x1   r3           1
    x2   z            3
    x2   r1           1
    x2   r2           1
RHS
    rhs  r1         350
    rhs  r2         600
    rhs  r3         125
ENDATA
