# Separable concave QP; minimum -15
# Problem 17 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..10} >= 0, <= 1;
minimize f: -sum{i in 1..10} (x[i]^2 + 0.5*x[i]);
subject to row1: 2*x[1] - x[6] + x[7] <= 3;
subject to row2: x[3] - x[5] + x[7] <= 1.5;
subject to row3: 3*x[4] - 2*x[9] + x[10] <= 2.2;
subject to row4: x[5] + 2*x[6] - x[9] <= 2.7;
subject to row5: x[2] + x[9] - x[10] <= 2.3;
subject to row6: x[3] + 2*x[8] - x[10] <= 3;

data;
# A feasible start; the paper's is not given.
var x := 1 0, 2 0, 3 0, 4 0, 5 0, 6 0, 7 0, 8 0, 9 0, 10 0;
