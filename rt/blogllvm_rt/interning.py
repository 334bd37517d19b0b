"""A hash set of words that stand for contents kept elsewhere, so that equal contents can share one word."""

from __future__ import annotations

from collections.abc import Callable

from .arrays import Column, Records
from .staging import Bool, Cell, Function, Int, Var, for_range, loop, ret, when
from .staging.maths import maximum


def mixed(digest: Int, item: Int) -> Int:
    high, low = (digest ^ item ^ 0x9E3779B97F4A7C15).wide_product(0xD1B54A32D192ED03)
    return high ^ low


class Interned:
    def __init__(self, name: str) -> None:
        self._rows = Records(name, 3)  # numbered from 1
        self._word, self._digest, self._next = (self._rows.field(Int, field) for field in ("word", "digest", "next"))
        self._heads, self._mask = Column(Int, f"{name}.heads"), Cell(Int, f"{name}.mask")
        self.count = Cell(Int, f"{name}.count")
        self._relink = Function(f"{name}.relink", [], None, self._emit_relink, attributes=["noinline", "cold"])
        parameters = [("word", Int), ("digest", Int)]
        self.add = Function(f"{name}.add", parameters, None, self._emit_add, attributes=["noinline"])

    def return_match(self, digest: Int, matches: Callable[[Int], Bool]) -> None:
        """Return a word that matches from the function being emitted, if there is one."""
        with when(self.count.value != 0, "any"):
            row = Var(self._heads[digest & self._mask.value], "row")
            with loop("probe") as probing:
                probing.leave_if(row.value == 0)
                with when(self._digest[row.value] == digest, "alike"), when(matches(self._word[row.value]), "same"):
                    ret(self._word[row.value])
                row.value = self._next[row.value]

    def retain(self, is_live: Callable[[Int], Bool]) -> None:
        kept = Var(Int(0), "kept")
        with for_range(1, self.count.value + 1, "row") as row, when(is_live(self._word[row]), "live"):
            kept.value += 1
            self._word[kept.value], self._digest[kept.value] = self._word[row], self._digest[row]
        with when(kept.value != self.count.value, "fewer"):
            self.count.value = kept.value
            self._relink()

    def _emit_add(self, word: Int, digest: Int) -> None:
        row = self.count.value + 1
        with when(row > self._mask.value, "crowded", rare=True):
            self._mask.value = maximum(self._mask.value * 2 + 1, 63)
            self._relink()
        self._rows.reserve(row + 1)
        self._word[row], self._digest[row], self.count.value = word, digest, row
        self._link(row)

    def _link(self, row: Int) -> None:
        bucket = self._digest[row] & self._mask.value
        self._next[row], self._heads[bucket] = self._heads[bucket], row

    def _emit_relink(self) -> None:
        self._heads.reserve(self._mask.value + 1)
        with for_range(0, self._mask.value + 1, "bucket") as bucket:
            self._heads[bucket] = 0
        with for_range(1, self.count.value + 1, "row") as row:
            self._link(row)
