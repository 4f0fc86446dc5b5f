# Hock-Schittkowski 62; minimum -26272.51449
# Problem 12 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..3} >= 0, <= 1;
minimize f: -32.174*(255*log((x[1] + x[2] + x[3] + 0.03)/(0.09*x[1] + x[2] + x[3] + 0.03)) +
  280*log((x[2] + x[3] + 0.03)/(0.07*x[2] + x[3] + 0.03)) + 290*log((x[3] + 0.03)/(0.13*x[3] +
  0.03)));
subject to row1: x[1] + x[2] + x[3] = 1;

data;
# The paper's start.
var x := 1 1, 2 0, 3 0;
