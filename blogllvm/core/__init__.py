"""The core model: one small language for both dialects, which analysis and emission work on."""
