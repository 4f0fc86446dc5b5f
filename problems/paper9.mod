# Linear multiplicative QP; minimum -16.28930818
# Problem 9 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..2} >= 0;
minimize f: x[1]^2 - 10*x[1]*x[2] + 7*x[1] + 7*x[2] - 9;
subject to row1: -2*x[1] + 3*x[2] <= 6;
subject to row2: 4*x[1] - 5*x[2] <= 8;
subject to row3: 5*x[1] + 3*x[2] <= 15;
subject to row4: -4*x[1] - 3*x[2] <= -12;

data;
# A feasible start; the paper's is infeasible.
var x := 1 2, 2 1.5;
