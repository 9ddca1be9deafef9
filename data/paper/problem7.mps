* Problem 7 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 466675.399.
NAME problem7
OBJSENSE
    MIN
ROWS
 N  z
 G  r1
 G  r2
 G  r3
 G  r4
 G  r5
COLUMNS
    x1   z         2.03
    x1   r1        2.03
    x2   z         0.56
    x2   r2        0.56
    x3   z         2.93
    x3   r1       0.015
    x3   r2       0.633
    x3   r3        2.93
    x4   z      1543.85
    x4   r4     1543.85
    x5   z      1494.14
    x5   r5     1494.14
RHS
    rhs  r1      3604.9
    rhs  r2   430264.03
    rhs  r3       750.5
    rhs  r4    26245.39
    rhs  r5     5976.56
ENDATA
