"""Tell the user, once, when lookups have taken long. The clock changes nothing that is asked or answered."""

import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from reductions.arrays import Items
from reductions.errors import warn

#: The seconds in lookups before a word is said, and the fewest seconds still to come that are worth one.
_PATIENCE, _WORTH_SAYING = 10.0, 2.0
#: Until then a long batch is asked in parts, of at least so many items, so that the word comes in time.
_FEWEST = 32

Answer = TypeVar("Answer")


class Stopwatch:
    """One for each call."""

    def __init__(self) -> None:
        self._seconds, self._lookups, self._has_spoken = 0.0, 0, False
        self._planned, self._pace = 0, 0.0

    def expect(self, count: int) -> None:
        """The stage that now begins takes at most so many lookups, whatever the budget."""
        self._planned = self._lookups + count

    def answers(
        self, lookup: Callable[[Items], Answer], items: Items, most: int, left: int, remedy: str
    ) -> Iterator[Answer]:
        """For ``items``, in parts of at most ``most``. The budget has ``left`` after them."""
        while True:
            in_time = self._pace * (_PATIENCE - self._seconds)
            count = min(most, max(_FEWEST, int(in_time) + 1)) if self._seconds < _PATIENCE else most
            part, items, start = items[:count], items[count:], time.perf_counter()
            yield lookup(part)
            took = max(time.perf_counter() - start, 1e-9)
            self._seconds, self._lookups = self._seconds + took, self._lookups + len(part)
            # The last call may be the quicker for being larger.
            self._pace = max(self._lookups / self._seconds, len(part) / took)
            if self._seconds >= _PATIENCE and not self._has_spoken:
                self._speak(left + len(items), remedy)
            if not len(items):
                return

    def _speak(self, left: int, remedy: str) -> None:
        left = min(left, self._planned - self._lookups) if self._planned >= self._lookups else left
        if (seconds := left / self._pace) >= _WORTH_SAYING:
            self._has_spoken = True
            warn(
                f"lookup has taken {_duration(self._seconds)} for {self._lookups:,} items. Up to {left:,} "
                f"more are left, which would take {_duration(seconds)} unless the job ends sooner. {remedy}",
                urgent=True,
            )


def _duration(seconds: float) -> str:
    for unit, name in ((3600, "hours"), (60, "minutes")):
        if seconds >= 2 * unit:
            return f"{seconds / unit:,.0f} {name}"
    return f"{seconds:,.0f} seconds"
