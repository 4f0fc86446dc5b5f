# A sparse concave quadratic with a minimum at every corner; the least is 0, at x[i] = s[i]
param n := 1000;
param s{i in 1..n} := if sin(i*i) > 0 then 1 else -1;
var x{1..n} >= -1, <= 1;
minimize f: sum{i in 1..n} (1.44 - (s[i]*x[i] + 0.2)^2)
  + 0.05*sum{i in 2..n} (1 - s[i-1]*s[i]*x[i-1]*x[i]);
