"""The names of a model's functions."""


def short_name(name: str) -> str:
    """Without the parameter types that tell overloaded functions apart, or a number statement's origins."""
    return name.partition("(")[0]
