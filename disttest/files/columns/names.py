"""The names of columns: finding the one that a caller means, and showing one in a message."""

import re
from collections.abc import Sequence

import attrs

from disttest.files.formats.grid import COMMENT_MARKS, Layout
from disttest.files.formats.spelling import fold, letter_position, letters_of
from disttest.files.messages import Origin, counted, listing, option, quote

_LETTERS = re.compile("[A-Za-z]{1,3}")


def _key(name: str) -> str:
    """A header such as '% urban' loses its mark when it is taken from a comment."""
    return fold(name.lstrip(COMMENT_MARKS) or name)


@attrs.frozen
class Columns:
    """The columns of one table.

    `lettered` says that they also go by a spreadsheet's letters. `typed` says that they are those of a
    `Frame`, and `index` and `counts` are as there.
    """

    layout: Layout
    origin: Origin
    lettered: bool = False
    typed: bool = False
    index: Sequence[int] = ()
    counts: bool = False

    def name(self, column: int) -> str:
        """Return a column's name in the header, or the empty string."""
        names = (names[column] for names in self.layout.headers if column < len(names))
        return next(filter(None, names), "")

    def label(self, column: int) -> str:
        """Show a column in a message."""
        if name := self.name(column):
            return f"{column + 1} ({quote(name)})"
        return letters_of(column + 1) if self.lettered else str(column + 1)

    def labels(self, columns: Sequence[int]) -> str:
        """Show several columns in a message."""
        return listing([self.label(column) for column in columns])

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column that are not empty."""
        return [cell for row in self.layout.sample if (cell := row.cell(column))]

    def find(self, name: str, spelled: str) -> int:
        """Return the index of a column. `spelled` is the option that named it, for messages."""
        for names in self.layout.headers:
            matches = [column for column, other in enumerate(names) if other and _key(other) == _key(name)]
            exact = [column for column in matches if names[column] == name]
            if len(matches) == 1 or len(exact) == 1:
                return (exact or matches)[0]
            if matches:
                raise self.origin.error(
                    f"{quote(name)} names the columns {self.labels(matches)}; give {spelled} a position"
                )
        position = int(name) if name.isdecimal() else 0
        if self.lettered and _LETTERS.fullmatch(name):
            position = letter_position(name)
        if not 1 <= position <= self.layout.width:
            raise self.origin.error(
                f"{spelled} is {quote(name)}, but there is no such column; {self.summary()}"
            )
        return position - 1

    def summary(self) -> str:
        """Say what columns there are, and what to do if they were misread."""
        remedy = f"{option('header')} and {option('separator')} say how to read the file"
        if any(re.fullmatch(r"[-+.\d]\S*(?: +[-+.\d]\S*)+", cell) for cell in self.layout.sample[0].cells):
            remedy += ", and separator='space' (--separator space) splits at spaces too"
        if self.layout.headers:
            return f"the columns are {self.labels(range(self.layout.width))}; {remedy}"
        return f"it has no header and {counted(self.layout.width, 'column')}, numbered from 1; {remedy}"
