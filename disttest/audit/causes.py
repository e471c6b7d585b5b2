"""What most often lies behind each fault."""

from disttest.audit.statistics.evidence import HEAVIER, INVERTED, LIGHTER
from disttest.audit.statistics.pairs import AWAY, MISSED, TOWARD
from disttest.audit.statistics.repeats import BANDED, FAVOURED, REGULAR, RESTED, TOO_FAST, TOO_SLOW, UNEVEN
from reductions.sources.batch import Batch

#: Fewer draws than this are often all alike.
_FEWEST_STUCK = 16
_OTHER_LAW = "The sampler may follow another law than the weights"
_CAUSES = {
    INVERTED: "If the weights are energies or -ln p, their sign is wrong: ln w is -beta times the energy "
    "(--beta 1)",
    LIGHTER: "The sampler may be too warm, or the weights may be energies with the wrong sign or --beta",
    HEAVIER: "The sampler may be too cold or cut off its tail, or the weights may have the wrong --beta",
    UNEVEN: f"{_OTHER_LAW}, reuse its seed, or be a Markov chain (chain=, --chain)",
    REGULAR: "The sampler may draw without replacement, or reuse its seed",
    RESTED: "The sampler may draw without replacement",
    TOO_FAST: "The sampler may miss some items or favour others, or the size, total or reference is wrong",
    TOO_SLOW: "The sampler may draw without replacement, or the size, total or reference is wrong",
    BANDED: _OTHER_LAW,
    FAVOURED: _OTHER_LAW,
    MISSED: f"{_OTHER_LAW}, or miss a mode",
    TOWARD: _OTHER_LAW,
    AWAY: f"{_OTHER_LAW}, or the proposal's draws may not follow its probabilities",
}


def with_cause(fault: str, *, recorded: bool = False) -> str:
    """Any fault not listed is one of order."""
    if fault in _CAUSES:
        return f"{fault}. {_CAUSES[fault]}"
    sorting = (
        "If the log was put in some order afterwards, shuffle it"
        if recorded
        else "If a stream looks sorted, give the finished log as a file"
    )
    return (
        f"the draws do not look independent: {fault}. "
        f"For Markov chains, record several and label them with chain= (--chain). {sorting}"
    )


def stuck(draws: Batch, max_size: int | None) -> str | None:
    """One item again and again fits its weight perfectly, so no bet can tell that the sampler is stuck."""
    if max_size == 1 or len(draws) < _FEWEST_STUCK or (draws.keys != draws.keys[0]).any():
        return None
    return (
        f"{len(draws):,} draws all gave one item. Unless it has nearly all of the weight, the sampler is "
        "stuck or reuses its seed, and its draws say nothing of the other items"
    )
