# Salomon; minimum 0
# Problem 20 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param n default 1000;
param shift default 0;  # Up to 1: moves the optimum off the centre.
param pi := 4*atan(1);
param c{i in 1..n} := 100*shift*sin(i);
var x{1..n} >= -100, <= 100;
var radius = sqrt(sum{i in 1..n} (x[i] - c[i])^2);
minimize f: 1 - cos(2*pi*radius) + 0.1*radius;
