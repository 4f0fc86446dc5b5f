# A spin glass on a torus: each bond wants its two spins alike or unlike, and not all can be met.
param m default 40;
set N := 0..m-1;
var s{N, N} >= -1, <= 1;
minimize energy: sum{i in N, j in N} s[i,j]*(sin(i*i + 7*j*j + i*j)*s[(i + 1) mod m, j]
  + sin(5*i*i + j*j + 3*i*j + 1)*s[i, (j + 1) mod m]);
