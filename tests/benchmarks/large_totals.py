"""ln Z where no draw repeats."""

from tests.benchmarks.common import table
from tests.benchmarks.large import COLUMNS, DATA, total_cells
from tests.models import large as models


def cases():
    yield "16×16 Ising at the critical point", "2²⁵⁶", models.ising(16, shuffled=True), 30
    yield "16×16 ±J glass at β = 1", "2²⁵⁶", models.glass(16, shuffled=True), 20
    yield "Boltzmann machine with 14 hidden units", "2²⁰⁰", models.machine(), 20
    if DATA.is_dir():
        yield "mnistvh.mat, with 15 hidden units", "2⁷⁸⁴", models.machine_from_file(DATA / "mnistvh.mat"), 10
    yield "60 tokens of 6 symbols, some neighbours forbidden", "6⁶⁰", models.markov(shuffled=True), 20
    tokens = models.constrained()
    name = "20 tokens of 50 symbols, 60% allowed, the unconstrained model as `proposal`"
    yield name, "50²⁰", tokens, 200, tokens.unconstrained


def run():
    return table(
        ["source", "states", *COLUMNS], [[name, size, *total_cells(*rest)] for name, size, *rest in cases()]
    )
