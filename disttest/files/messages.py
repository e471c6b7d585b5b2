"""How errors and notes name a place in a file, quote its text and spell an option."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs

from reductions.errors import BadWeight, InconsistentWeights, TooManyItems, warn

_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


@attrs.frozen
class Origin:
    """The file that a message is about, and what its rows are called: lines or rows."""

    name: str
    unit: str = "line"

    def place(self, line: int | None = None, column: str | None = None) -> str:
        """Name the file, and within it a line and a column."""
        parts = [self.name if self.name.isprintable() else repr(self.name)]
        if line is not None:
            parts.append(f"{self.unit} {line}")
        if column is not None:
            parts.append(f"column {column}")
        return ", ".join(parts)

    def error(self, text: str, line: int | None = None, column: str | None = None) -> ValueError:
        """Build the error for a fault at this place."""
        return ValueError(f"{self.place(line, column)}: {text}")

    def note(self, text: str, line: int | None = None, column: str | None = None) -> None:
        """Warn about this place, on behalf of the code that called the reader."""
        warn(f"{self.place(line, column)}: {text}")

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Add the file's name to the errors of a source that is made from it."""
        try:
            yield
        except ValueError as error:
            if type(error) in (ValueError, BadWeight, InconsistentWeights, TooManyItems):
                error.args = (f"{self.place()}: {error}",)
            raise


def quote(value: object) -> str:
    """Show a user's text on one short line, with control characters escaped."""
    if isinstance(value, str):
        return repr(value[:_LONGEST_QUOTE]) + ("..." if len(value) > _LONGEST_QUOTE else "")
    if isinstance(value, tuple):
        return f"({listing([quote(part) for part in value])})"
    return repr(value)


def listing(texts: Sequence[str]) -> str:
    """Join the first few texts, and count the rest."""
    rest = len(texts) - _LONGEST_LIST
    return ", ".join(texts[:_LONGEST_LIST]) + (f" and {rest:,} more" if rest > 0 else "")


def option(name: str) -> str:
    """Spell an option for Python and for the command."""
    return f"{name}= (--{name})"


def counted(count: int, noun: str) -> str:
    """Write '1 row' or '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
