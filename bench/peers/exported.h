// What export_problem's source defines. bench/peers/exported.py mirrors it.
#pragma once

extern "C" struct Exported {
  int n;
  int row_count;
  double (*objective)(const double* x, double* gradient);  // Minimised; the gradient may be null.
  const double *lower, *upper;                             // May be infinite.
  const double *box_lower, *box_upper;                     // Finite: where to draw starts.
  const double* start;                                     // The model's own, or a point near 0.
  const double *rows, *row_lower, *row_upper;              // The matrix is dense, by rows.
  // constant + linear.x + x'Qx / 2, if that is the whole objective and Q is dense; or null.
  const double *hessian, *linear;
  double constant;
};
