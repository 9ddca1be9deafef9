* Problem 3 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 13.
NAME problem3
OBJSENSE
    MIN
ROWS
 N  z
 G  r1
 G  r2
 G  r3
COLUMNS
    x1   z            3
    x1   r1           5
    x1   r2           1
    x1   r3           1
    x2   z            2
    x2   r1           1
    x2   r2           1
    x2   r3           4
RHS
    rhs  r1          10
    rhs  r2           6
    rhs  r3          12
ENDATA
