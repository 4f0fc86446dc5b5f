# Six-hump camel; minimum -1.031628453
# Problem 2 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..2} >= -5, <= 5;
minimize f: 4*x[1]^2 - 2.1*x[1]^4 + x[1]^6/3 + x[1]*x[2] - 4*x[2]^2 + 4*x[2]^4;

data;
# The paper's start.
var x := 1 1, 2 1;
