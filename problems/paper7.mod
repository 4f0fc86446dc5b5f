# Pardalos-Rosen bilinear; minimum -1.083333333
# Problem 7 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..2} >= 0, <= 5;
minimize f: -x[1] + x[1]*x[2] - x[2];
subject to row1: -6*x[1] + 8*x[2] <= 3;
subject to row2: 3*x[1] - x[2] <= 3;

data;
# The paper's start.
var x := 1 0, 2 0;
