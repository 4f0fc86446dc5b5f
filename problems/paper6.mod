# Wood (Colville); minimum 0
# Problem 6 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..4} >= -10, <= 10;
minimize f: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2 + 90*(x[4] - x[3]^2)^2 + (1 - x[3])^2 +
  10.1*((x[2] - 1)^2 + (x[4] - 1)^2) + 19.8*(x[2] - 1)*(x[4] - 1);

data;
# The paper's start.
var x := 1 0.9, 2 1, 3 1.2, 4 1.2;
