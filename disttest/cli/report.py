"""Results on standard output, everything else on standard error. All of it is plain text, never markup."""

import enum
import json
import math
import re
import secrets

import click

from disttest.results import Decision, Estimate, Result, Row, SamplerCheck, TotalEstimate, wording
from disttest.testers.outcomes import Verdict

NO_SIZE = "size= when you make the source", "--size, and not --unknown-size"
_PHRASES = {
    NO_SIZE[0]: NO_SIZE[1],
    "from_chains": "--chain",
    "from_samples": "--samples",
    "check_sampler": "disttest check",
    "uniformity_test": "disttest uniformity",
}
_KEYWORDS = "size|max_size|chain|lookup|beta|total|max_draws|weight_tolerance|lookup_cost|search|bound"
_ADVICE = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
    r"|\b\w+=\S* \((?P<both>--[^)]*)\)"
    rf"|(?<![\w/.-])(?:{'|'.join(_PHRASES)})(?![\w/]|\.\w)"
    rf"|(?<![\w/.-])(?P<name>{_KEYWORDS})=(?P<value>\d+(?:[.,]\d+)*)?(?!\w)"
)
#: The lines of a result that give advice.
_ADVISING = ("proportionality", "independence", "audit", "assumes")


class Status(enum.IntEnum):
    SUCCESS = 0
    REJECT = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def say(text: str) -> None:
    click.echo(printable(text), err=True)


def printable(text: str) -> str:
    """With control characters spelt out, so that no text from a file can drive the terminal."""
    return "\n".join(map(wording.escaped, text.split("\n")))


def with_flags(message: str) -> str:
    """The library's advice, with the command's flag for each keyword. Quoted text stays as it is."""

    def flag(match: re.Match[str]) -> str:
        if match["both"]:
            return match["both"]
        if match["name"]:
            return f"--{match['name'].replace('_', '-')}" + f" {match['value']}" * bool(match["value"])
        return _PHRASES.get(match[0], match[0])

    return _ADVICE.sub(flag, message)


def choose_seed(seed: int | None) -> int:
    return secrets.randbelow(2**32) if seed is None else seed


def show(result: Result, extra: list[Row], *, as_json: bool) -> None:
    """``extra`` holds what is not part of the result: the exact answer, and the seed."""
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        if extra:
            say(wording.aligned(extra))
        return
    # The notes have already gone to standard error.
    rows = [(name, with_flags(text) if name in _ADVISING else text) for name, text in result.rows()]
    rows = [row for row in rows if row[0] != "note"]
    method = [label for label, _ in rows].index("method")
    exact = [row for row in extra if row[0] == "exact"]
    rows = rows[:method] + exact + rows[method:] + [row for row in extra if row not in exact]
    click.echo(printable(wording.aligned(rows)))


def status_of(result: Result) -> Status:
    if isinstance(result, Decision | SamplerCheck):
        statuses = {Verdict.ACCEPT: Status.SUCCESS, Verdict.REJECT: Status.REJECT}
        return statuses.get(result.verdict, Status.INCONCLUSIVE)
    total = result.total if isinstance(result, Estimate) else result
    unbounded = isinstance(total, TotalEstimate) and total.epsilon == math.inf
    unbounded |= isinstance(result, Estimate) and result.interval.low < result.interval.high == math.inf
    return Status.INCONCLUSIVE if result.void or (unbounded and result.notes) else Status.SUCCESS
