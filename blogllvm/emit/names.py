"""The names of cells and columns that belong to something in the model."""


def own(name: str) -> str:
    """No name of the runtime's starts this way, so a model may call a variable `node` or `stop`."""
    return f"my.{name}"
