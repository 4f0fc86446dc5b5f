# Hock-Schittkowski 48; minimum 0
# Problem 11 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..5};
minimize f: (x[1] - 1)^2 + (x[2] - x[3])^2 + (x[4] - x[5])^2;
subject to row1: x[1] + x[2] + x[3] + x[4] + x[5] = 5;
subject to row2: x[3] - 2*x[4] - 2*x[5] = -3;

data;
# The paper's start.
var x := 1 2, 2 1.5, 3 0, 4 1.5, 5 0;
