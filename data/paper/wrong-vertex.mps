* Not from the paper. From (1, 1), unguarded steps of theta = 1 stop at 6. The optimum is 8.
NAME wrong-vertex
OBJSENSE
    MAX
ROWS
 N  z
 L  r1
 L  r2
COLUMNS
    x1   z            1
    x1   r2           1
    x2   z            1
    x2   r1           1
    x2   r2           2
RHS
    rhs  r1           2
    rhs  r2           8
ENDATA
