"""A lookup that weighs the items of another space, and a proposal that is not what it claims."""

import math

import numpy as np
import pytest

import disttest as dt
from reductions.sources.items import as_items
from reductions.sources.space import Space
from tests.models.ising import chain_log_total, chain_sampler

ADAPTIVE = {"method": "adaptive", "rng": 0}


def chain(spins, coupling=0.8, **options):
    def lookup(rows):
        return coupling * (rows[:, 1:] * rows[:, :-1]).sum(axis=1)

    return dt.from_sampler(chain_sampler(spins, coupling), lookup=lookup, log=True, **options)


def words(letters):
    """Every word of 20 of these letters has weight 1, and the lookup gives that to any word at all."""

    def draw(count, rng):
        return list(map("".join, rng.choice(list(letters), (count, 20)))), np.ones(count)

    return dt.from_sampler(draw, lookup=lambda items: np.ones(len(items)))


PAIRS = {
    "length": (chain(41), chain(40), chain_log_total(41, 0.8) - chain_log_total(40, 0.8)),
    "alphabet": (words("abc"), words("abcd"), 20 * math.log(3 / 4)),
}


@pytest.mark.parametrize("logs", [0, 1, 2])
@pytest.mark.parametrize("pair", PAIRS)
def test_the_ratio_between_two_spaces(pair, logs):
    *sources, truth = PAIRS[pair]
    sources[:logs] = [dt.record(source, 3000, rng=seed) for seed, source in enumerate(sources[:logs])]
    low, high = dt.estimate_total_ratio(*sources, 0.3, delta=1e-4, rng=0).log_interval
    assert truth - 1 < low < truth < high < truth + 1


@pytest.mark.parametrize("job", [dt.estimate_distance_between, dt.closeness_test])
@pytest.mark.parametrize(("pair", "trait"), [("length", "the length 4"), ("alphabet", "the entry 'd'")])
def test_a_lookup_that_weighs_another_space_is_doubted(job, pair, trait):
    with pytest.warns(dt.DisttestWarning, match=f"lookup gave .* items with {trait}"):
        job(*PAIRS[pair][:2], **ADAPTIVE)
    assert "lookup gave" not in "".join(job(PAIRS[pair][0], PAIRS[pair][0], **ADAPTIVE).notes)


def test_one_law_has_no_strangers():
    rng = np.random.default_rng(0)

    def sentences(count):
        return as_items([tuple(rng.zipf(1.5, rng.geometric(0.3)).tolist()) for _ in range(count)])

    assert not any(Space.of(sentences(8)).mismatch(sentences(64)) for _ in range(200))


def test_a_proposal_is_named_as_an_assumption_and_as_a_cause():
    def log_probability(rows):
        return 0.6 * (rows[:, 1:] * rows[:, :-1]).sum(axis=1) - chain_log_total(50, 0.6)

    too_warm = dt.from_model(lambda count, rng: chain_sampler(50, 0.5)(count, rng)[0], log_probability)
    source = chain(50, 0.7, proposal=too_warm)
    assert "proposal's probabilities" in str(dt.estimate_total(source, audit=False, **ADAPTIVE))
    assert (
        "assumes that the proposal's draws"
        in dt.check_sampler(source, draws=4000, rng=0).proportionality.detail
    )


def test_advice_fits_a_source_that_has_lookups():
    with pytest.warns(dt.DisttestWarning, match="learned from enough") as caught:
        dt.estimate_total(dt.record(chain(100), 20, rng=0), rng=0)
    assert "lookup=" not in str(caught[0].message)
    backwards = dt.from_sampler(chain_sampler(50, 0.8), lookup=lambda rows: np.zeros(len(rows)), log=True)
    with pytest.raises(ValueError, match=r"from lookup as from a draw$"):
        dt.estimate_total(backwards, **ADAPTIVE)
