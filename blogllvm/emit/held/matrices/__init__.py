"""The conjugate moves of held matrices."""
