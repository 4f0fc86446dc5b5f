# Rosenbrock's chained valley; minimum 0, where every x is 1
param n default 1000;
var x{1..n} >= -5, <= 10;
minimize f: sum{i in 1..n-1} (100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2);
