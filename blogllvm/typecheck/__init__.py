"""Name resolution and type inference: syntax trees to the typed model."""
