# Levy-Montalvo with linear constraints; minimum 0
# Problem 15 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param pi := 4*atan(1);
param k1 := 10;
param k2 := 1;
param high{1..10};
var x{i in 1..10} >= 0, <= high[i];
minimize f: (pi/10)*(k1*sin(pi*(1 + 0.25*(x[1] - 1)))^2 + sum{i in 1..9} ((1 + 0.25*(x[i] - 1) -
  k2)^2*(1 + k1*sin(pi*(1 + 0.25*(x[i+1] - 1)))^2)) + (1 + 0.25*(x[10] - 1) - k2)^2);
subject to row1: 3*x[1] + x[2] + 2*x[5] + x[7] - x[9] + 6*x[10] <= 120;
subject to row2: 2*x[1] + 4*x[2] + 7*x[4] + 3*x[5] + x[8] <= 57;
subject to row3: x[5] + 2*x[8] - x[10] <= 10;
subject to row4: x[3] + x[8] + 2*x[10] <= 42;
subject to row5: x[4] + x[9] + x[10] <= 23;

data;
param high := 1 6, 2 6, 3 8, 4 8, 5 6, 6 10, 7 10, 8 8, 9 8, 10 8;
# The paper's start.
var x := 1 1, 2 1, 3 1, 4 1, 5 1, 6 1, 7 1, 8 1, 9 0.5, 10 0.5;
