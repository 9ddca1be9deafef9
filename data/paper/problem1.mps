* Problem 1 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 64.
NAME problem1
OBJSENSE
    MAX
ROWS
 N  z
 L  r1
 L  r2
COLUMNS
    x1   z            6
    x1   r1           1
    x1   r2           1
    x2   z            8
    x2   r1           2
    x2   r2           1
RHS
    rhs  r1          12
    rhs  r2          10
ENDATA
