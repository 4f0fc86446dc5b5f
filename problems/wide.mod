# Wells beside 40 terms that each read a fiftieth of the variables, and at least 100.
# The minimum is 0, at x = c.
param n default 100000;
param length := max(100, n div 50);
param c{i in 1..n} := 2*sin(7.3137*i*sqrt(i));
var x{1..n} >= -5, <= 5;
var t{i in 1..n} = x[i] - c[i];
minimize f: sum{i in 1..n} (t[i]^2/4 + 2*sin(2*t[i])^2)
  + sum{r in 1..40} (sum{j in 1..length} sin(r*j*j)*t[(r*r + j*(r + 6)) mod n + 1])^2/length;
