# Hock-Schittkowski 44 (bilinear); minimum -15
# Problem 16 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..4} >= 0;
minimize f: x[1] - x[2] - x[3] - x[1]*x[3] + x[1]*x[4] + x[2]*x[3] - x[2]*x[4];
subject to row1: x[1] + 2*x[2] <= 8;
subject to row2: 4*x[1] + x[2] <= 12;
subject to row3: 3*x[1] + 4*x[2] <= 12;
subject to row4: 2*x[3] + x[4] <= 8;
subject to row5: x[3] + 2*x[4] <= 8;
subject to row6: x[3] + x[4] <= 5;

data;
# The paper's start.
var x := 1 0, 2 0, 3 0, 4 0;
