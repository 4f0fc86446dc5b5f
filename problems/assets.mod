# A portfolio with a concave cost of holding each asset, so a slope at 0 says little of its worth.
param n default 2000;
var w{i in 1..n} >= 0, <= 0.2, := if i <= 5 then 0.2;
minimize f: sum{k in 1..40} 1e-4*(sum{i in 1..n} cos(k*i)*w[i])^2
  + sum{i in 1..n} (0.05*sqrt(w[i] + 1e-6) - (0.1 + 0.1*sin(i*i))*w[i]);
subject to all: sum{i in 1..n} w[i] = 1;
subject to half: sum{i in 1..n/2} w[i] <= 0.7;
