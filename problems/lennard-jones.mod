# A Lennard-Jones cluster; minima -44.326801, -173.928427 and -279.248470 for 13, 38 and 55 atoms
param atoms default 13;
param side := 0.7*atoms^(1/3);
var p{1..atoms, 1..3} >= -side, <= side;
var square{i in 1..atoms, j in 1..i-1} =
  (p[i,1] - p[j,1])^2 + (p[i,2] - p[j,2])^2 + (p[i,3] - p[j,3])^2;
minimize energy: sum{i in 1..atoms, j in 1..i-1} 4*((square[i,j]^-3)^2 - square[i,j]^-3);
