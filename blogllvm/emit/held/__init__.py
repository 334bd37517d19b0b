"""The part of the world that analysis can hold in arrays, with a kernel specialised for each family."""
