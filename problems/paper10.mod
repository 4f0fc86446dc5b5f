# Concave QP; minimum -3
# Problem 10 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..2} >= 0;
minimize f: 2*x[1] - 2*x[1]^2 + 2*x[1]*x[2] + 3*x[2] - 2*x[2]^2;
subject to row1: -x[1] + x[2] <= 1;
subject to row2: x[1] - x[2] <= 1;
subject to row3: -x[1] + 2*x[2] <= 3;
subject to row4: 2*x[1] - x[2] <= 3;

data;
# The paper's start.
var x := 1 0.5, 2 0.5;
