"""Why the oracle gives no answer."""


class TooLarge(Exception):
    """The work budget ran out before the error was small enough."""


class Impossible(Exception):
    """The evidence has probability zero, or provably less than the caller asked for."""


class Unsupported(Exception):
    """The model has continuous variables that enumeration cannot handle, or an infinite set."""


class ModelFails(Exception):
    """Some world of positive probability has a cycle, an invalid parameter or failed arithmetic."""
