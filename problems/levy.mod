# Levy's function, whose terms chain each variable to the next, shifted; minimum 0
param n default 10000;
param pi := 4*atan(1);
param c{i in 1..n} := 8*sin(i);
var x{1..n} >= -10, <= 10;
var w{i in 1..n} = (x[i] - c[i])/4;
minimize f: 10*sin(pi*w[1])^2 + sum{i in 1..n-1} w[i]^2*(1 + 10*sin(pi*w[i+1])^2) + w[n]^2;
