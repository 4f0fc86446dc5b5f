# The negative of the cosine mixture, which fits the paper's Table 3; minimum -1.1 n
# Problem 19 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param n default 1000;
param pi := 4*atan(1);
var x{1..n} >= -1, <= 1;
minimize f: sum{i in 1..n} (0.1*cos(5*pi*x[i]) - x[i]^2);
