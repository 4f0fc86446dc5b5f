# Easom; minimum -1
# Problem 4 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param pi := 4*atan(1);
var x{1..2} >= -10, <= 10;
minimize f: -cos(x[1])*cos(x[2])*exp(-((x[1] - pi)^2) - (x[2] - pi)^2);

data;
# The paper's start.
var x := 1 2, 2 1;
