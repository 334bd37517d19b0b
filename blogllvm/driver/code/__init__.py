"""Where a run's machine code comes from: the compiler, the cache, or a module that the user edited."""
