# k-means: each point costs its squared distance to the nearest centre. A descent leaves two centres
# in one cluster, and one between two others.
param clusters default 20;
set K := 1..clusters;
set P := 1..200*clusters;
set D := 1..6;
param at{p in P, d in D} := 4*sin(d*d*(1 + p mod clusters)^2) + sin(p*p + d*p);
var centre{K, D} >= -5, <= 5;
minimize spread: sum{p in P} min{k in K} sum{d in D} (at[p,d] - centre[k,d])^2;
