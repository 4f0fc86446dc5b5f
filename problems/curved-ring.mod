# A ring of wells, with a nonlinear constraint on every third link and one on the whole. They all bind at
# x = c, where the tilt of the wells is balanced by their prices. The minimum there is 0.
param n default 10000;
param c{i in 1..n} := 2*sin(7.3137*i*sqrt(i));
var x{1..n} >= -5, <= 5;
var t{i in 1..n} = x[i] - c[i];
var link{i in 1..n} = x[i]*x[i mod n + 1] - c[i]*c[i mod n + 1];
minimize f: sum{i in 1..n} (t[i]^2/4 + 2*sin(2*t[i])^2 + 0.4*(t[i] - t[i mod n + 1])^2
  - 0.1*(x[i]^2 - c[i]^2)) - 0.3*sum{i in 1..n by 3} link[i];
subject to links{i in 1..n by 3}: link[i] <= 0;
subject to whole: sum{i in 1..n} (x[i]^2 - c[i]^2) <= 0;
