# Many wells in each variable, and one budget for all; minimum -0.1 n
param n := 100000;
param c{i in 1..n} := 0.5*sin(i);
var x{1..n} >= -1, <= 1;
minimize f: sum{i in 1..n} ((x[i] - c[i])^2 - 0.1*cos(5*3.141592653589793*(x[i] - c[i])));
subject to budget: sum{i in 1..n} x[i] <= 10;
