# Cosine mixture; minimum -0.1 n
# Problem 19 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param n default 1000;
param shift default 0;  # Up to 1: moves the optimum off the centre.
param pi := 4*atan(1);
param c{i in 1..n} := shift*sin(i);
var x{1..n} >= -1, <= 1;
minimize f: sum{i in 1..n} ((x[i] - c[i])^2 - 0.1*cos(5*pi*(x[i] - c[i])));
