"""Models as sources, and the guide's script on a tiny language model."""

import itertools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import disttest as dt
from tests.support import distance_of, divergence_of, entropy_of, model_of, sampler_of

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
guide = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/language_model.py")))

P, Q = np.array([6.0, 3, 1]), np.array([2.0, 6, 12])


def bigrams(size, seed=0, spread=1.5):
    table = np.random.default_rng(seed).normal(0, spread, (size + 1, size)).astype(np.float32)
    return lambda rows: table[rows[:, -1] if rows.shape[1] else np.full(len(rows), size)]


def holds(result, truth):
    return result.interval.low <= truth <= result.interval.high


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_a_model_is_a_source_whose_total_costs_nothing(method):
    model, options = model_of(P), {"method": method, "rng": 0}
    total = dt.estimate_total(model, **options)
    assert (total.estimate, total.cost.total) == (1, 0)
    for result, truth in (
        (dt.estimate_entropy(model, 0.5, **options), entropy_of(P)),
        (dt.estimate_distance(model.restrict("proportional"), Q, **options), distance_of(P, Q)),
        (dt.estimate_distance_between(model, model_of(Q), **options), distance_of(P, Q)),
        (dt.estimate_support_size(model, 0.05, **options), 3),
    ):
        assert holds(result, truth) and result.cost == result.tester_cost
    assert dt.closeness_test(dt.from_weights(P), model, **options).accepted
    assert dt.identity_test(model, Q, **options).rejected
    assert holds(dt.estimate_total_ratio(dt.from_weights(Q), model, **options), 20)
    assert holds(dt.estimate_total_ratio(model, dt.from_sampler(sampler_of(Q)), **options), 1 / 20)
    assert dt.estimate_total_ratio(model, model_of(Q), **options).cost.total == 0


def test_a_models_sampler_can_be_checked():
    assert dt.check_sampler(model_of(P), draws=2000, delta=0.001, rng=0).accepted
    wrong = dt.from_model(
        lambda count, rng: sampler_of(Q)(count, rng)[0], lambda items: np.log(P[items] / 10)
    )
    assert dt.check_sampler(wrong, draws=2000, rng=0).rejected


def test_two_language_models():
    models, rows = [guide.decoder(bigrams(6, seed, 0.5)) for seed in (0, 1)], all_rows(6)
    p, q = (np.exp(model.log_probabilities(rows)) for model in models)
    distance = dt.estimate_distance_between(*models, rng=0)
    assert holds(distance, distance_of(p, q)) and distance.cost.total <= 600
    divergence = dt.estimate_divergence(*models, 0.2, rng=0)
    assert divergence_of(p, q) - 0.4 < divergence.interval.low < divergence_of(p, q)


def test_the_bias_of_a_masked_decoder():
    logits, allowed, rows = bigrams(6, spread=1), np.arange(6) != 0, all_rows(6)
    masked, target = guide.constrained(logits, allowed)
    weights = np.exp(guide.decoder(logits).log_probabilities(rows)) * allowed[rows].all(axis=1)
    q = np.exp(masked.log_probabilities(rows))
    for result, truth in (
        (dt.estimate_total(target, rng=0), weights.sum()),
        (dt.estimate_distance(target, masked, rng=0), distance_of(weights, q)),
        (dt.estimate_divergence(target, masked, rng=0), divergence_of(weights, q)),
    ):
        assert holds(result, truth) and np.ptp(result.interval) <= 0.2 and result.cost.total <= 1500
    assert holds(dt.estimate_divergence(masked, target, rng=0), divergence_of(q, weights))


def all_rows(size):
    return np.array(list(itertools.product(range(size), repeat=guide.LENGTH)))


def test_sequences_of_varying_length():
    def geometric(stop):
        return dt.from_model(
            lambda count, rng: [np.zeros(length, int) for length in rng.geometric(stop, count)],
            lambda items: [np.log(stop) + (len(item) - 1) * np.log1p(-stop) for item in items],
        )

    p, q = (stop * (1 - stop) ** np.arange(200) for stop in (0.5, 0.9))
    assert holds(dt.estimate_distance_between(geometric(0.5), geometric(0.9), rng=0), distance_of(p, q))
    assert holds(dt.estimate_divergence(geometric(0.9), geometric(0.5), rng=0), divergence_of(q, p))


LOGITS = bigrams(200)
MODEL, TRUNCATED = guide.decoder(LOGITS), guide.decoder(guide.top_k(LOGITS, 40))


def served(server, count, seed=0):
    return server.draw(count, np.random.default_rng(seed)).items


def scored(server):
    """The server's draws with the model's probabilities, in each form that a user may give them."""

    def draw(count, rng):
        rows = server.draw(count, rng).items
        return rows, MODEL.log_probabilities(rows)

    log = draw(300, np.random.default_rng(0))
    return {
        "log": (dt.from_draws(*log, log=True), {}),
        "log and total": (dt.from_draws(*log, log=True), {"total": 1}),
        "log and lookup": (dt.from_draws(*log, lookup=MODEL.log_probabilities, log=True), {"search": 0}),
        "sampler and total": (dt.from_sampler(draw, log=True), {"total": 1, "model": "revealing"}),
        "sampler and lookup": (
            dt.from_sampler(draw, lookup=MODEL.log_probabilities, log=True),
            {"method": "adaptive", "search": 0},
        ),
        "model": (dt.from_model(lambda *given: draw(*given)[0], MODEL.log_probabilities), {}),
    }


FORMS = list(scored(MODEL))


@pytest.mark.parametrize("form", FORMS)
def test_a_truncating_server_is_rejected_though_the_model_scored_its_text(form):
    source, options = scored(TRUNCATED)[form]
    result = dt.identity_test(source, MODEL, 0.3, rng=0, **options)
    assert result.rejected and "reference's own" in result.audit.detail


@pytest.mark.parametrize("form", FORMS[1:])
def test_no_other_job_finds_that_server_close(form):
    source, options = scored(TRUNCATED)[form]
    assert dt.estimate_distance(source, MODEL, 0.3, rng=0, **options).void
    assert not dt.identity_test(source, MODEL, 0.3, tolerance=0.1, rng=0, **options).accepted
    options = options | {"total": (options.get("total"), None), "model": "auto"}
    assert not dt.closeness_test(source, MODEL, 0.3, rng=0, **options).accepted


def test_an_honest_server_passes_with_a_note():
    logs = [served(MODEL, 64, seed) for seed in range(20)]
    results = [guide.check_server(rows, MODEL, 100 + seed) for seed, rows in enumerate(logs)]
    assert all(result.accepted for result in results)
    assert all("check_sampler tests them further" in result.notes[0] for result in results)


def test_draws_that_cannot_be_judged_are_said_to_be():
    flat = guide.decoder(bigrams(200, spread=0))
    chains = served(TRUNCATED, 400).reshape(4, 100, -1)
    source, options = scored(TRUNCATED)["sampler and total"]
    for result in (
        guide.check_server(served(flat, 64), flat, 0),
        dt.identity_test(source, MODEL, 0.3, audit=False, rng=0, **options),
        dt.identity_test(
            dt.from_chains(chains, lookup=MODEL.log_probabilities, log=True), MODEL, total=1, audit=False
        ),
    ):
        assert result.accepted and "the draws were not judged: run check_sampler" in "".join(result.notes)


def test_other_weights_get_no_note_and_no_more_draws():
    source = dt.from_sampler(sampler_of(P), lookup=P.__getitem__)
    result = dt.identity_test(source, model_of(P), method="adaptive", rng=0)
    assert result.accepted and not result.notes and result.cost.total < 200


def test_the_uniform_models_are_sources_too():
    assert holds(dt.estimate_entropy(dt.all_permutations(5), 0.5, rng=0), np.log(120))
    assert dt.uniformity_test(dt.all_rows([0, 1], 80), rng=0).accepted
