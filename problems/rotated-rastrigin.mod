# Rastrigin's function, shifted, and rotated by the orthogonal cosine transform; minimum 0
param n default 30;
param pi := 4*atan(1);
param c{j in 1..n} := 2*sin(j);
param R{i in 1..n, j in 1..n} := sqrt(2/n)*cos(pi*(i - 0.5)*(j - 0.5)/n);
var x{1..n} >= -5.12, <= 5.12;
var y{i in 1..n} = sum{j in 1..n} R[i,j]*(x[j] - c[j]);
minimize f: sum{i in 1..n} (y[i]^2 + 10 - 10*cos(2*pi*y[i]));
