"""What BLOG has built in: types, distributions and functions, one table entry each."""
