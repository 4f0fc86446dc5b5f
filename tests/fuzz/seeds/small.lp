\ The same problem as small.mps
Maximize
 obj: 3 x + 2 y - z + [ - 2 x ^ 2 + 4 x * y ] / 2 + 1.5
Subject To
 c1: x + y <= 4
 c2: -2 <= x - y + z <= 3
 c3: y - z = 1.5
Bounds
 0 <= x <= 3
 z free
 y <= 1e30
General
End
