* Problem 4 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 240.
NAME problem4
OBJSENSE
    MIN
ROWS
 N  z
 L  r1
 G  r2
 G  r3
COLUMNS
    x1   z           20
    x1   r1           1
    x1   r2           3
    x1   r3           4
    x2   z           10
    x2   r1           2
    x2   r2           1
    x2   r3           3
RHS
    rhs  r1          40
    rhs  r2          30
    rhs  r3          60
ENDATA
