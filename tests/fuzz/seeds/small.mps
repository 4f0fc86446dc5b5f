* Fixed columns
NAME          SMALL
OBJSENSE
    MAX
ROWS
 N  obj
 L  c1
 G  c2
 E  c3
COLUMNS
    x         obj                  3   c1                   1
    x         c2                   1
    y         obj                  2   c1                   1
    y         c2                  -1   c3                   1
    z         obj                 -1   c2                   1
    z         c3                  -1
RHS
    rhs       obj               -1.5   c1                   4
    rhs       c2                  -2   c3                 1.5
RANGES
    rng       c2                   5
BOUNDS
 UP bnd       x                    3
 FR bnd       z
QUADOBJ
    x         x                   -2
    x         y                    2
ENDATA
