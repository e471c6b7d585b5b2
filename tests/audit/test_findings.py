"""A finding shows its evidence, and offers a cause only where the evidence singles it out."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import disttest as dt
from disttest.cli import main
from disttest.cli.report import with_flags
from tests.models import samplers
from tests.models.ising import chain_sampler
from tests.models.samplers import gibbs_chains, line_log_weights
from tests.support import sampler_of

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
WEIGHTS = np.random.default_rng(1).lognormal(0, 1, 64)
REVERSED = np.array([int(f"{item:06b}"[::-1], 2) for item in range(64)])
CAUSES = ("temperature", "top-k", "seed", "Markov", "replacement", "opposite", "off by one", "sorted batches")


def following(law, rng):
    return dt.from_draws(sampler_of(law)(2000, rng)[0], lookup=lambda items: WEIGHTS[items])


def spins(rows, lookup=line_log_weights):
    return dt.from_draws(rows, lookup=lookup, log=True)


def ring(rows):
    return line_log_weights(rows) + 0.5 * rows[:, 0] * rows[:, -1]


def sattolo(rng):
    draw = samplers.shuffle(10, lambda place, count, rng: rng.integers(max(place, 1), size=count))
    return dt.from_draws(draw(600, rng)[0], lookup=samplers.is_permutation)


FAULTS = {
    "reversed bits": (lambda rng: following(WEIGHTS[REVERSED], rng), "bits of each are reversed", "opposite"),
    "off by one": (lambda rng: following(np.r_[WEIGHTS[1:], 0], rng), "1 is added", "off by one"),
    "weights squared": (lambda rng: following(WEIGHTS**2, rng), "heavier items", "temperature"),
    "top-k": (lambda rng: following(WEIGHTS * (WEIGHTS > 1), rng), ": 0 observed", "top-k"),
    "the last item takes the rest": (
        lambda rng: following(np.r_[WEIGHTS[:-1], 20], rng),
        "evidence draws of the item 63",
        None,
    ),
    "modulo bias": (lambda rng: dt.from_draws(rng.integers(256, size=9000) % 100), "from 0 to 55", None),
    "Sattolo's shuffle": (sattolo, "if the row were sorted, in 300 draws compared: 0 observed", None),
    "a doubled coupling": (lambda rng: spins(chain_sampler(30, 1)(1500, rng)[0]), "power", "temperature"),
    "a missing bond": (
        lambda rng: spins(chain_sampler(30, 0.5)(2500, rng)[0], ring),
        "columns 0 and 29",
        None,
    ),
    "a spin that is never updated": (
        lambda rng: spins(np.where(np.arange(30) == 17, 1, chain_sampler(30, 0.5)(1500, rng)[0])),
        "one value in column 17",
        None,
    ),
    "a chain thinned too little": (lambda rng: spins(gibbs_chains(1, 1, 1000, rng)[0]), "one in", "Markov"),
    "workers with one seed": (
        lambda rng: dt.from_draws(rng.integers(10**9, size=(4, 64)).repeat(4, axis=0).ravel()),
        "workers probably share a seed",
        "seed",
    ),
    "a seed set at each epoch": (
        lambda rng: dt.from_draws(np.tile(rng.integers(10**6, size=500), 3)),
        "replays every 500 draws",
        "seed",
    ),
    "a folded sign": (lambda rng: dt.from_draws(abs(rng.integers(-49, 50, 8000))), "of the item 0:", None),
    "antithetic pairs": (
        lambda rng: dt.from_draws(abs(rng.integers(999, size=(500, 1)) - [0, 998]).ravel()),
        "antithetic",
        None,
    ),
    "padded batches": (
        lambda rng: dt.from_draws((rng.integers(10**6, size=(30, 100)) * (np.arange(100) < 90)).ravel()),
        "may be padding",
        None,
    ),
    "a law that changes": (
        lambda rng: dt.from_draws(rng.integers(100, size=6000) + np.repeat([0, 25], 3000)),
        "changes during the run",
        None,
    ),
    "only the moves are kept": (
        lambda rng: dt.from_draws(np.cumsum(rng.integers(1, 20, 3000)) % 20),
        "equals the last is probably dropped",
        None,
    ),
    "shuffled epochs": (
        lambda rng: dt.from_draws(np.concatenate([rng.permutation(1000) for _ in range(3)])),
        "once before any comes again",
        "replacement",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_finding_leads_to_the_bug_and_to_no_other(fault):
    make, said, cause = FAULTS[fault]
    check = dt.check_sampler(make(np.random.default_rng(0)), rng=0)
    assert check.rejected
    assert said in " ".join(str(check).split())
    assert [one for one in CAUSES if one in getattr(check, check.failed[0]).detail] == [cause] * bool(cause)


def test_the_evidence_is_in_the_text_the_dictionary_and_the_plot():
    from matplotlib.figure import Figure

    items = np.random.default_rng(0).permutation(np.repeat(["a", "b", "$c^", "d"], [500, 500, 300, 700]))
    check = dt.check_sampler(dt.from_draws(items), rng=0)
    evidence = json.loads(json.dumps(check.to_dict()))["proportionality"]["evidence"]
    assert {(one["observed"], round(one["expected"])) for one in evidence[:2]} == {(300, 500), (700, 500)}
    assert "the item 'd': 700 observed, about 500 expected" in str(check)
    figure = check.plot(Figure())
    assert sorted(figure.axes[-1].lines[-1].get_ydata()) == pytest.approx([0.6, 1, 1, 1.4])
    figure.draw_without_rendering()


def test_a_given_size_is_evidence_unless_weights_may_be_zero():
    rolls = np.random.default_rng(0).integers(1, 6, 600)
    check = dt.check_sampler(dt.from_draws(rolls, size=6), rng=0)
    assert (check.verdict, "only 5 of the 6 items came" in str(check)) == ("reject", True)
    assert dt.check_sampler(dt.from_draws(rolls, max_size=6), rng=0).accepted
    assert dt.check_sampler(dt.from_draws(rolls, size=5), rng=0).accepted
    weighted = dt.check_sampler(dt.from_draws(rolls, np.ones(600), size=6), rng=0)
    assert (weighted.verdict, "uniformity_test would decide" in str(weighted)) == ("inconclusive", True)


def test_an_inconclusive_check_names_enough_draws():
    source = dt.from_sampler(sampler_of(np.ones(10**4)))
    detail = dt.check_sampler(source, draws=400, rng=0).proportionality.detail
    named = int(detail.split("About ")[1].split()[0].replace(",", ""))
    assert (named < 3000, dt.check_sampler(source, draws=named, rng=0).verdict) == (True, "accept")


def test_chains_that_have_not_mixed_say_so_first():
    states = np.random.default_rng(0).integers(60, size=(4, 300)) + 50 * np.arange(4)[:, None]
    log = dt.from_chains(states)
    for result in (dt.estimate_total(log, audit=False), dt.estimate_entropy(log), dt.check_sampler(log)):
        assert "the chains have not mixed" in str(result).splitlines()[0]
    assert "mixed" not in str(dt.estimate_total(dt.from_chains(states % 50)))


def test_an_error_places_a_state_and_shortens_it():
    states = np.random.default_rng(0).choice([-1, 1], (4, 50, 300))
    for bad in (np.nan, -np.inf, 99.0):
        logs = line_log_weights(states)
        states[2, 7], logs[2, 7] = states[1, 3], bad
        with pytest.raises(ValueError, match=r"^.{,200}300 entries.{,150}draw 7 of chain 2"):
            dt.from_chains(states, logs, log=True)
    with pytest.raises(ValueError, match="entry 2 of items"):
        dt.from_draws([5, 6, 7], counts=[0, 1, 1], lookup=lambda items: np.where(items == 7, np.nan, 1))


def test_a_repr_keeps_lookups_apart_from_draws():
    check = dt.check_sampler(following(WEIGHTS, np.random.default_rng(0)), rng=0)
    assert repr(check).endswith(f"2,000 draws, {check.cost.lookups:,} lookups>")


def test_the_command_names_flags_and_leaves_quoted_text():
    said = (
        "give beta=1, or size=; header=2 (--header 2) skips 'size=3' in from_chains.csv, as from_chains does"
    )
    shown = "give --beta 1, or --size; --header 2 skips 'size=3' in from_chains.csv, as --chain does"
    assert with_flags(said) == shown


def test_a_chain_of_real_numbers_is_void(tmp_path):
    rng = np.random.default_rng(0)
    states = rng.normal(size=120).repeat(rng.geometric(0.6, 120))
    (tmp_path / "log.csv").write_text("x,lp\n" + "".join(f"{x:.6f},{-x * x / 2:.6f}\n" for x in states))
    done = CliRunner().invoke(main, ["total", "--draws", f"{tmp_path}/log.csv", "--weight", "lp", "--log"])
    assert (done.exit_code, done.stdout[:4], "--chain" in done.stderr) == (3, "VOID", True)


def test_the_entropy_of_long_tokens_has_no_upper_end():
    rng = np.random.default_rng(0)
    log = dt.from_draws([rng.bytes(24).hex() for _ in range(100)])
    assert dt.estimate_entropy(log, base=2, rng=0).interval.high == np.inf
    assert dt.entropy_test(log, 190, base=2, rng=0).verdict == "inconclusive"
