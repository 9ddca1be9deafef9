* Problem 6 of Boah and Twum (2019), doi 10.4236/jamp.2019.710172. The optimum is 2435620.485.
* Two misprints are corrected: see data/README.md.
NAME problem6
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
    x1   z         1.06
    x1   r1        1.06
    x2   z         0.56
    x2   r2        0.56
    x3   z            3
    x3   r1       0.015
    x3   r2       0.649
    x3   r3           3
    x4   z       2703.5
    x4   r4      2703.5
    x5   z      4368.23
    x5   r5     4368.23
RHS
    rhs  r1   729824.87
    rhs  r2  1522188.03
    rhs  r3     5040.16
    rhs  r4   162210.06
    rhs  r5    17472.92
ENDATA
