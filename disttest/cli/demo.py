"""``disttest demo``: the pipeline, the ladder of access and two checks, on built-in instances."""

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
from reductions.arrays import Ints

_SIZE, _EPSILON, _DELTA = 100_000, 0.1, 0.001
_FACES = np.arange(1, 7)


@click.command(cls=HeadedCommand)
@seed_option
def demo(seed: int | None) -> None:
    """Run the pipeline beside the exact answers, and show the other tests."""
    seed = choose_seed(seed)
    rng = np.random.default_rng(seed)
    click.echo(f"epsilon {_EPSILON}, seed {seed}. Each answer is wrong with probability at most {_DELTA}.")
    _pipeline(rng)
    _ladder(rng)
    _checks(rng)


def _pipeline(rng: np.random.Generator) -> None:
    table = dt.from_weights(1000 / np.arange(1, _SIZE + 1))
    source = table.restrict("proportional")
    true_total = math.exp(exact.log_total(table))
    click.echo(
        f"The source: {_SIZE:,} items with Zipf weights. It gives proportional draws and hides W.\n"
        "Exact answers are computed outside the pipeline."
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


def _ladder(rng: np.random.Generator) -> None:
    click.echo(f"\n4. What access buys: the draws to accept {_SIZE:,} equally likely items as uniform")
    flat = dt.from_levels([1], [_SIZE])
    rows = [("plain samples", f"{dt.draws_needed('uniform', _EPSILON, delta=_DELTA, size=_SIZE):,}")]
    for name, access, total in (
        ("weights", "proportional", None),
        ("uniform draws too", "hybrid", None),
        ("exact W", "proportional", _SIZE),
    ):
        source = flat.restrict(access)
        found = dt.uniformity_test(source, _EPSILON, delta=_DELTA, method="adaptive", total=total, rng=rng)
        rows.append((name, f"{found.cost.total:,}"))
    _table(("access", "draws"), rows)


def _checks(rng: np.random.Generator) -> None:
    def bounce(faces: Ints, rng: np.random.Generator) -> Ints:
        faces = faces + rng.choice([-1, 1], len(faces))
        return np.where(faces < 1, 2, np.where(faces > 6, 5, faces))

    rolls = rng.choice(_FACES, 5000, p=[0.15] * 5 + [0.25])
    die = dt.check_sampler(rolls, dict.fromkeys(_FACES, 1), delta=_DELTA, rng=rng)
    walk = dt.check_kernel(bounce, np.ones_like, _FACES, delta=1e-9, rng=rng)
    for title, verdict, finding in (
        ("5. Check plain samples: 5,000 rolls of a loaded die", die.verdict, die.proportionality),
        ("6. Check an MCMC step: a walk on a die that bounces off 1 and 6", walk.verdict, walk.invariance),
    ):
        click.echo(f"\n{title}\n   {verdict}: {next(iter(finding.evidence), finding.detail)}")


def _with_interval(found: dt.TotalEstimate | dt.Estimate) -> str:
    return "{} ({} to {})".format(*map(wording.number, (found.estimate, *found.interval)))


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> None:
    for row in (header, *rows):
        click.echo(
            "   "
            + "".join(f"{cell:<{width}}" for cell, width in zip(row, (19, 29, 16, 0), strict=False)).rstrip()
        )
