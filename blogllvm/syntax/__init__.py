"""Reading BLOG text, in either dialect, into one syntax tree."""
