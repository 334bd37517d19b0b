"""The rounding that is forgiven in a matrix, both while compiling and at run time."""

ASYMMETRY = 1e-6  # relative to the diagonal; an inverse is symmetric only up to rounding
SUM_TOLERANCE = 1e-6  # for shares that were rounded in a file
