# Bohachevsky 2; minimum 0
# Problem 1 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param pi := 4*atan(1);
var x{1..2} >= -50, <= 50;
minimize f: x[1]^2 + 2*x[2]^2 - 0.3*cos(3*pi*x[1])*cos(4*pi*x[2]) + 0.3;

data;
# The paper's start.
var x := 1 20, 2 10;
