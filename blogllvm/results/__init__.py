"""What a run gives, and the ways to read it: as text, plots, tables, HTML and files."""
