"""What a result on Markov chains says of their shape, their mixing and their length."""

import numpy as np
import pytest

import disttest as dt

SITES = 12


def log_weight(rows):
    return np.log(2) * np.sum(rows, axis=-1)


def gibbs(draws, rate=0.5, chains=6):
    """Each step draws a share of the sites afresh, and a site is twice as likely to be 1 as 0."""
    rng = np.random.default_rng(0)
    states = (rng.random((chains, draws, SITES)) < 2 / 3).astype(int)
    times = np.arange(draws)[:, None] * (rng.random(states.shape) < rate)
    return np.take_along_axis(states, np.maximum.accumulate(times, axis=1), axis=1)


def chains_of(states, **options):
    return dt.from_chains(states, log_weight(states), log=True, **options)


@pytest.mark.parametrize("job", [dt.estimate_total, dt.estimate_entropy, dt.check_sampler])
def test_a_result_says_how_the_chains_were_read_and_doubts_swapped_axes(job):
    states = gibbs(400, rate=0.8)
    text = str(job(chains_of(states), rng=0))
    assert "6 chains of 400 draws each" in text and "swapaxes" not in text
    with pytest.warns(dt.DisttestWarning, match="swapaxes"):
        swapped = job(chains_of(states.swapaxes(0, 1)), rng=0)
    assert "400 chains of 6 draws each" in str(swapped)
    assert any("must be shaped (chains, draws, …)" in note for note in swapped.notes)


def test_many_short_chains_are_not_taken_for_swapped_axes():
    assert chains_of(gibbs(6, chains=400)).notes == ()


def test_one_chain_of_rows_is_told_the_shape_that_is_expected():
    with pytest.raises(ValueError, match=r"weights must be shaped \(chains, draws\).* as \[states\]"):
        chains_of(gibbs(50)[0])


def test_a_lookup_for_one_item_is_told_that_it_gets_a_batch():
    with pytest.raises(TypeError, match="lookup gets a batch of items and must return one weight for each"):
        dt.estimate_total(chains_of(gibbs(50), lookup=lambda row: np.log(2) * row.sum()), rng=0)


def test_chains_that_have_not_mixed_get_no_reassurance():
    states = gibbs(200)
    states[:, :, :6] = np.arange(6)[:, None, None] % 3 > 0
    with pytest.warns(dt.DisttestWarning, match="have not mixed"):
        found, result = (
            dt.estimate_total(chains_of(states, lookup=log_weight), search=most, rng=0) for most in (None, 0)
        )
    assert found.void and "have not mixed" in str(found).splitlines()[0]
    assert result.audit.verdict == "accept" and "audit" not in dict(result.rows())
    assert "no sign" not in result.audit.detail


@pytest.mark.parametrize(("job", "epsilon"), [(dt.estimate_total, 0.03), (dt.estimate_entropy, 0.05)])
def test_chains_too_short_for_epsilon_say_how_much_longer_they_must_be(job, epsilon):
    short = job(chains_of(gibbs(300)), epsilon, rng=0)
    assert short.epsilon > epsilon and not short.notes
    assert (
        f"times as long) for the epsilon that was asked: these draws reach only {short.epsilon:.3g}"
        in str(short)
    )
    longer = job(chains_of(gibbs(300 + 3 * short.more_draws // 6)), epsilon, rng=0)
    assert longer.epsilon <= epsilon and longer.more_draws is None
