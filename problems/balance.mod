# Ripples that pull every variable one way, and a penalty on their sum that pulls back
param n default 1000;
var x{1..n} >= -3, <= 3;
minimize f: sum{i in 1..n} (0.1*x[i]^2 - cos(2*3.141592653589793*x[i])) + (sum{i in 1..n} x[i] - n/2)^2/n;
