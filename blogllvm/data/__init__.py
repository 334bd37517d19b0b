"""Users' data: reading it, and binding it to a model's declarations."""
