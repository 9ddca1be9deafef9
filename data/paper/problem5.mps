* Problem 5 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 20625.
NAME problem5
OBJSENSE
    MAX
ROWS
 N  z
 L  r1
 L  r2
 L  r3
 L  r4
COLUMNS
    x1   z           16
    x1   r1           1
    x1   r2           2
    x1   r3           1
    x1   r4           1
    x2   z           17
    x2   r1           1
    x2   r2           1
    x2   r3           2
    x3   z           10
    x3   r1           4
    x3   r2           1
    x3   r3           2
RHS
    rhs  r1        2000
    rhs  r2        3600
    rhs  r3        2400
    rhs  r4          30
ENDATA
