# Floudas-Pardalos concave transportation (6 sources, 4 sinks); minimum 15639
# Problem 18 of El Mouatasim and Ettahiri (2020); docs/paper.md lists the corrections.
param c{1..6, 1..4};
param d{1..6, 1..4};
var x{1..24} >= 0;
minimize f: sum{i in 1..6} (sum{j in 1..4} (c[i,j]*x[4*(i-1)+j] + d[i,j]*x[4*(i-1)+j]^2));
subject to row1: x[1] + x[5] + x[9] + x[13] + x[17] + x[21] = 29;
subject to row2: x[2] + x[6] + x[10] + x[14] + x[18] + x[22] = 41;
subject to row3: x[3] + x[7] + x[11] + x[15] + x[19] + x[23] = 13;
subject to row4: x[4] + x[8] + x[12] + x[16] + x[20] + x[24] = 21;
subject to row5: x[1] + x[2] + x[3] + x[4] = 8;
subject to row6: x[5] + x[6] + x[7] + x[8] = 24;
subject to row7: x[9] + x[10] + x[11] + x[12] = 20;
subject to row8: x[13] + x[14] + x[15] + x[16] = 24;
subject to row9: x[17] + x[18] + x[19] + x[20] = 16;
subject to row10: x[21] + x[22] + x[23] + x[24] = 12;

data;
param c:    1    2    3    4 :=
       1  300  270  460  800
       2  740  600  540  380
       3  300  490  380  760
       4  430  250  390  600
       5  210  830  470  680
       6  360  290  400  310;
param d:    1    2    3    4 :=
       1   -7   -4   -6   -8
       2  -12   -9  -14   -7
       3  -13  -12   -8   -4
       4   -7   -9  -16   -8
       5   -4  -10  -21  -13
       6  -17   -9   -8   -4;
# A feasible start; the paper's is not given.
var x := 1 8, 2 0, 3 0, 4 0, 5 21, 6 3, 7 0, 8 0, 9 0, 10 20, 11 0, 12 0, 13 0, 14 18, 15 6,
  16 0, 17 0, 18 0, 19 7, 20 9, 21 0, 22 0, 23 0, 24 12;
