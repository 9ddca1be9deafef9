* The bakery, with orders that it cannot meet: 100 loaves and 100 bagels take
* 62.5 kg of flour, and it has 60. The model is infeasible.
NAME overbooked
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour_kg
 L  butter_kg
 L  oven_minutes
 G  bread_orders
 G  bagel_orders
COLUMNS
    bread       profit                 2
    bread       flour_kg             0.5
    bread       oven_minutes           3
    bread       bread_orders           1
    bagels      profit              0.75
    bagels      flour_kg           0.125
    bagels      oven_minutes         1.5
    bagels      bagel_orders           1
    croissants  profit              1.15
    croissants  flour_kg           0.125
    croissants  butter_kg         0.0625
    croissants  oven_minutes           1
RHS
    rhs         flour_kg              60
    rhs         butter_kg              5
    rhs         oven_minutes         500
    rhs         bread_orders         100
    rhs         bagel_orders         100
BOUNDS
 UP bound  bagels         200
ENDATA
