"""What the moves over Reals and matrices need to know: conjugate pairs, Gaussian sets and ridges."""
