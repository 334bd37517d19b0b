"""What a filter must know of time: when each piece of evidence is met, and how long each variable is needed."""
