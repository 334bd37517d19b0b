"""Names for columns and variables."""

from __future__ import annotations


class Names:
    """A query may be called `chain`, or come to match another once a format's forbidden characters are gone."""

    def __init__(self, *reserved: str) -> None:
        self._taken = set(reserved)

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
