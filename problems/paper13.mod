# Hock-Schittkowski 105 (three-Gaussian mixture likelihood); minimum 1136.307304
# Problem 13 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param pi := 4*atan(1);
param y{1..30};
param w{1..30};
param low{1..8};
param high{1..8};
var x{i in 1..8} >= low[i], <= high[i];
minimize f: -sum{i in 1..30} (w[i]*log((x[1]/x[6]*exp(-((y[i] - x[3])^2)/(2*x[6]^2)) +
  x[2]/x[7]*exp(-((y[i] - x[4])^2)/(2*x[7]^2)) + (1 - x[1] - x[2])/x[8]*exp(-((y[i] -
  x[5])^2)/(2*x[8]^2)))/sqrt(2*pi)));
subject to row1: x[1] + x[2] <= 1;

data;
param y := 1 95, 2 105, 3 110, 4 115, 5 120, 6 125, 7 130, 8 135, 9 140, 10 145, 11 150, 12 155,
  13 160, 14 165, 15 170, 16 175, 17 180, 18 185, 19 190, 20 195, 21 200, 22 205, 23 210,
  24 215, 25 220, 26 230, 27 235, 28 240, 29 245, 30 250;
param w := 1 1, 2 1, 3 4, 4 4, 5 15, 6 15, 7 15, 8 13, 9 21, 10 12, 11 17, 12 4, 13 20, 14 8,
  15 17, 16 8, 17 6, 18 6, 19 7, 20 4, 21 3, 22 3, 23 8, 24 1, 25 6, 26 5, 27 1, 28 7, 29 1,
  30 2;
param low := 1 0.001, 2 0.001, 3 100, 4 130, 5 170, 6 5, 7 5, 8 5;
param high := 1 0.499, 2 0.499, 3 180, 4 210, 5 240, 6 25, 7 25, 8 25;
# A feasible start; the paper's is infeasible.
var x := 1 0.1, 2 0.2, 3 180, 4 160, 5 210, 6 11.2, 7 13.2, 8 15.8;
