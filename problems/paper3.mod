# Dekkers-Aarts; minimum -24776.51834
# Problem 3 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..2} >= -20, <= 20;
minimize f: 1e5*x[1]^2 + x[2]^2 - (x[1]^2 + x[2]^2)^2 + 1e-5*(x[1]^2 + x[2]^2)^4;

data;
# The paper's start.
var x := 1 5, 2 5;
