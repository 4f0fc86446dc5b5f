# A spectrum is fitted by Gaussian peaks. A descent leaves some doubled and others out; the minimum
# is 0.
param peaks default 15;
set K := 1..peaks;
set T := 1..60*peaks;
param y{t in T} := sum{k in K} (1.2 + 0.6*sin(3*k*k))
  * exp(-((t/15 - 4*k + 2 - 1.9*sin(k*k))/(0.8 + 0.3*sin(5*k*k)))^2);
var height{K} >= 0, <= 3;
var place{K} >= 0, <= 4*peaks;
var width{K} >= 0.2, <= 2;
minimize error: sum{t in T} (sum{k in K} height[k]*exp(-((t/15 - place[k])/width[k])^2) - y[t])^2;
