* How much of each product earns a bakery the most in a day?
* The best plan is 60 loaves, 160 bagels and 80 croissants, for a profit of 332.
NAME bakery
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour_kg
 L  butter_kg
 L  oven_minutes
 G  standing_order
COLUMNS
    bread       profit                   2
    bread       flour_kg               0.5
    bread       oven_minutes             3
    bread       standing_order           1
    bagels      profit                0.75
    bagels      flour_kg             0.125
    bagels      oven_minutes           1.5
    croissants  profit                1.15
    croissants  flour_kg             0.125
    croissants  butter_kg           0.0625
    croissants  oven_minutes             1
RHS
    rhs         flour_kg                60
    rhs         butter_kg                5
    rhs         oven_minutes           500
    rhs         standing_order          40
BOUNDS
 UP bound  bagels         200
ENDATA
