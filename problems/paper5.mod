# Miele-Cantrell; minimum 0
# Problem 5 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
var x{1..4} >= -1, <= 1;
minimize f: (exp(x[1]) - x[2])^4 + 100*(x[2] - x[3])^6 + tan(x[3] - x[4])^4 + x[1]^8;

data;
# The paper's start.
var x := 1 0.5, 2 0.9, 3 0.9, 4 0.9;
