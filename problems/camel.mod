# The six-hump camel, cut by two constraints; minimum -1.0316284535
var x >= -2, <= 2; var y >= -1.2, <= 1.2;
minimize f: (4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2;
subject to a: x + 2*y <= 1.8;
subject to b: y - 0.3*x >= -0.6;
