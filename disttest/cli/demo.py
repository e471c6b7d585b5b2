"""``disttest demo``: the whole pipeline on a built-in instance."""

import math
from collections.abc import Sequence

import click
import numpy as np

import disttest as dt
from disttest.cli.help import HeadedCommand
from disttest.cli.options import seed_option
from disttest.cli.report import choose_seed
from disttest.references import exact
from disttest.results import wording

_SIZE, _EPSILON, _DELTA = 100_000, 0.1, 0.05


@click.command(cls=HeadedCommand)
@seed_option
def demo(seed: int | None) -> None:
    """Run every stage on a built-in instance, beside the exact answers."""
    seed = choose_seed(seed)
    rng = np.random.default_rng(seed)
    table = dt.from_weights(1000 / np.arange(1, _SIZE + 1))
    source = table.restrict("proportional")
    true_total = math.exp(exact.log_total(table))
    click.echo(
        f"The source: {_SIZE:,} items with Zipf weights. It gives proportional draws and hides W.\n"
        f"epsilon {_EPSILON}, delta {_DELTA}, seed {seed}. Exact answers are computed outside the pipeline."
    )

    total = dt.estimate_total(source, _EPSILON / 2, delta=_DELTA / 2, method="adaptive", rng=rng)
    planned = dt.estimate_total(source, _EPSILON / 2, delta=_DELTA / 2, method="paper", rng=rng)
    click.echo("\n1. Estimate W to within 1 +/- epsilon/2")
    rows = [
        (name, _with_interval(found), wording.number(true_total), f"{found.cost.total:,}")
        for name, found in (("paper", planned), ("adaptive", total))
    ]
    _table(("method", "estimate (interval)", "exact", "draws"), rows)

    oracle = dt.RevealingOracle(source, total, rng=rng)
    sample = oracle.draw(3)
    truths = table.look_up(sample.items).weights / true_total
    band = f"{oracle.band.low:.3f} to {oracle.band.high:.3f}"
    click.echo(f"\n2. Build the oracle on the adaptive estimate: its answers are {band} times the truth")
    answers = zip(sample.items, sample.probabilities, truths, strict=True)
    _table(("item drawn", "probability", "exact"), [(str(i), f"{p:.4g}", f"{t:.4g}") for i, p, t in answers])

    uniform = dt.uniformity_test(source, _EPSILON, delta=_DELTA, total=total, rng=rng)
    same = dt.identity_test(source, table, _EPSILON, delta=_DELTA, total=total, rng=rng)
    entropy = dt.estimate_entropy(source, _EPSILON, delta=_DELTA, total=total, rng=rng)
    click.echo("\n3. Run the testers on the oracle")
    results = [
        ("uniformity", str(uniform.verdict), f"distance {exact.distance_to_uniform(table):.3f}", uniform),
        ("identity to Zipf", str(same.verdict), f"distance {exact.distance(table, table):.3f}", same),
        ("entropy, nats", _with_interval(entropy), wording.number(exact.entropy(table)), entropy),
    ]
    _table(("tester", "answer", "exact", "draws"), [(*row[:3], f"{row[3].cost.total:,}") for row in results])


def _with_interval(found: dt.TotalEstimate | dt.Estimate) -> str:
    return "{} ({} to {})".format(*map(wording.number, (found.estimate, *found.interval)))


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> None:
    for row in (header, *rows):
        click.echo(
            "   "
            + "".join(f"{cell:<{width}}" for cell, width in zip(row, (18, 29, 16, 0), strict=False)).rstrip()
        )
