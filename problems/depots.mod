# Customers are served from depots that have economies of scale, so a depot opens or closes only if
# all its customers move together.
param depots default 100;
param customers default 1000;
set D := 1..depots;
set C := 1..customers;
param demand{c in C} := 5.5 + 4.5*sin(3*c*c);
param distance{c in C, d in D} := 0.5*sqrt((sin(c*c) - sin(7*d*d))^2 + (sin(5*c*c) - sin(2*d*d))^2);
var share{C, D} >= 0, <= 1;
minimize cost: sum{c in C, d in D} demand[c]*distance[c,d]*share[c,d]
  + sum{d in D} (2 + sin(11*d*d))*sqrt(0.01 + sum{c in C} demand[c]*share[c,d]);
subject to served{c in C}: sum{d in D} share[c,d] = 1;
