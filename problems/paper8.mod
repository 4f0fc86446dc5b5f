# Separable cubic; minimum -2.213662108
# Problem 8 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param high{1..2};
var x{i in 1..2} >= 0, <= high[i];
minimize f: -2*x[1] - 6*x[2] + x[1]^3 + 8*x[2]^2;
subject to row1: x[1] + 6*x[2] <= 6;
subject to row2: 5*x[1] + 4*x[2] <= 10;

data;
param high := 1 2, 2 1;
# The paper's start.
var x := 1 0, 2 1;
