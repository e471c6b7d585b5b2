import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import disttest as dt
from reductions import Meter
from reductions.estimators.paper import average_degree
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally


def degrees(source, vertices):
    return Meter(source).lookup(vertices).weights.round().tolist()


@pytest.mark.filterwarnings("error")
def test_every_form_of_a_graph_gives_its_degrees():
    graph = nx.gnm_random_graph(30, 40, seed=0)
    expected, matrix = [degree for _, degree in graph.degree], nx.to_scipy_sparse_array(graph)
    for form in (
        graph,
        matrix,
        sparse.triu(matrix),
        2.5 * sparse.csr_matrix(matrix),
        np.array(graph.edges),
        graph.edges,
    ):
        assert degrees(dt.from_graph(form), range(30)) == expected
    assert 0 in expected
    assert dt.from_graph(graph).size == dt.from_graph(matrix).size == 30
    assert degrees(dt.from_graph(nx.grid_2d_graph(2, 3)), [(0, 0), (0, 1)]) == [2, 3]


def test_graphs_are_simple_unless_told_otherwise():
    edges = [("a", "b"), ("b", "a"), ("a", "b"), ("c", "c"), ("b", "d")]
    for form in (edges, nx.MultiDiGraph(edges)):
        with pytest.warns(dt.DisttestWarning, match="2 repeated or reversed edges were merged and 1 loops"):
            assert degrees(dt.from_graph(form), list("abcd")) == [1, 2, 0, 1]
        assert degrees(dt.from_graph(form, simple=False), list("abcd")) == [3, 4, 2, 1]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([], "no edges"),
        (np.ones((3, 3)), "shape"),
        ([(1, 2, 3)], "pairs"),
        (sparse.eye(2, 3), "square"),
        (5, "int"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dt.from_graph(graph)


def degree_misses(source, truth, delta=0.2, **options):
    results = [
        dt.estimate_average_degree(source, 0.2, delta=delta, rng=seed, **options) for seed in seeds_for(delta)
    ]
    return *tally(abs(result.estimate / truth - 1) > 0.2 for result in results), delta


@pytest.mark.parametrize(
    ("levels", "counts"), [([1], [10**12]), ([1, 10**6], [10**6, 1]), ([0, 3, 200], [9000, 900, 100])]
)
def test_the_geometric_search_needs_no_n(levels, counts):
    source = dt.from_levels(levels, counts).restrict("hybrid", size_known=False)
    assert_rate_at_most(*degree_misses(source, np.dot(levels, counts) / sum(counts)))


def test_the_search_waits_for_chernoffs_sum():
    """Its slack is such that a tenth of the draws would still seldom miss, so the count itself is checked."""
    result = dt.estimate_average_degree(dt.from_levels([8], [10**9]), 0.2, delta=0.1, rng=0)
    round_delta = 0.1 / 2 * 6 / (np.pi * 4) ** 2  # Degree 8 is believed in the fourth round.
    assert result.cost.proportional / 8 >= 2 * np.log(1 / round_delta) / 0.2**2


def test_a_search_that_believes_too_soon_is_caught(monkeypatch):
    monkeypatch.setattr(average_degree, "relative_mass", lambda epsilon, delta: 2)
    assert_rate_above(*degree_misses(dt.from_levels([1, 1000], [1000, 9]), 10_000 / 1009))


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize("access", ["proportional", "hybrid"])
def test_edges_and_average_degree(method, access):
    graph = nx.barabasi_albert_graph(2000, 3, seed=0)
    source, edges = dt.from_graph(graph).restrict(access), graph.number_of_edges()
    assert_rate_at_most(*degree_misses(source, edges / 1000, 0.4, method=method))
    results = [dt.estimate_edges(source, 0.2, delta=0.4, method=method, rng=seed) for seed in seeds_for(0.4)]
    assert_rate_at_most(*tally(not x.interval.low <= edges <= x.interval.high for x in results), 0.4)


def test_a_large_sparse_graph_takes_the_search():
    result = dt.estimate_edges(dt.from_levels([4], [10**12]), rng=0)
    assert (result.method, result.estimate) == ("harmonic", pytest.approx(2e12, rel=0.1))
    assert result.cost.total < 10**5


def test_a_search_among_isolated_vertices_gives_up_early():
    source = dt.from_levels([0, 1], [10**12, 2])
    with pytest.raises(dt.BudgetExceeded, match=r"0 of \d\d,\d{3} random vertices had an edge.*adaptive"):
        dt.estimate_edges(source, max_draws=2 * 10**6, rng=0)
    assert dt.estimate_edges(source, method="adaptive", rng=0).estimate == pytest.approx(1, rel=0.1)


def test_what_the_average_degree_cannot_do():
    with pytest.raises(ValueError, match="isolated vertex"):
        dt.estimate_average_degree(dt.from_weights([1, 1]).restrict("proportional", size_known=False))
    with pytest.raises(ValueError, match=r"must be degrees.*0\.5"):
        dt.estimate_average_degree(dt.from_weights([0.5, 1]), rng=0)
