"""What the moves that draw several discrete variables at once need to know."""
