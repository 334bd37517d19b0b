"""The runtime that generated samplers call, as Python that emits LLVM IR."""
