"""Every public way to make a source, and every option of one. Each joins the matrix by a line here."""

import csv
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import NamedTuple

import attrs
import numpy as np

import disttest as dt
from reductions.sources.items import hashables
from tests.conformance.models import COPIES, FAULTS, MISSING, MODELS, WRONG_WEIGHTS, Sampler

LOG, RUNS = 4000, 1000
POOL = ThreadPoolExecutor(2)
#: For each, its values beside the default, given a ``Sampler``.
OPTIONS = {
    "log": {"True": lambda user: True},
    "size": {"given": lambda user: user.model.size},
    "max_size": {"given": lambda user: 2 * user.model.size},
    "lookup": {"given": lambda user: user.lookup},
    "uniform": {"given": lambda user: user.uniform},
    "lookup_cost": {"cheap": lambda user: 1e-4, "dear": lambda user: 30},
    "move": {"given": lambda user: user.model.move},
    "proposal": {"None": lambda user: None, "a model": lambda user: user.model.near.as_model()},
    "weight_tolerance": {"given": lambda user: 1e-4},
    "executor": {"threads": lambda user: POOL},
}
NEED_LOOKUP = ("move", "proposal", "lookup_cost")
_TABLE, _DRAWS = {"log"}, set(OPTIONS) - {"uniform", "executor"}
_SIZES, _OF_LAW = {"size", "max_size"}, (WRONG_WEIGHTS, MISSING, COPIES)
_LOOKUP = {"log", "move", "weight_tolerance", "executor"}


class Way(NamedTuple):
    #: The public function, and ``make(user, rng, folder, **options)``, which calls it.
    function: Callable
    make: Callable
    options: set = frozenset()
    faults: tuple = ()
    models: tuple = tuple(name for name in MODELS if name != "numerals")
    #: Whether the source's total is 1, or whether it has no weights and so follows whatever law its draws do.
    normalised: bool = False
    plain: bool = False
    needs_graph: bool = False
    #: Whether every item weighs 1, though a comparison judges how often the items come.
    unweighted: bool = False


def _counts(user, rng, folder, **options):
    places, counts = np.unique(user.places(LOG, rng), return_counts=True)
    items, weights = user.model.items[places], user.scaled(user.model.logs[places])
    return dt.from_draws(items, weights, counts=counts, **options)


def _sampleset(user, rng, folder, lookup=None, **options):
    """As dimod lays one out."""
    rows, logs = attrs.evolve(user, log=True).draw(LOG, rng)
    record = np.rec.fromarrays(
        [rows, -logs, np.ones(LOG, int)],
        dtype=[("sample", "i1", rows.shape[1]), ("energy", "f8"), ("num_occurrences", "i8")],
    )
    energies = lookup and (lambda items: -attrs.evolve(user, log=True).lookup(items))
    sampleset = SimpleNamespace(record=record, variables=range(rows.shape[1]))
    return dt.from_sampleset(sampleset, 1.0, lookup=energies, **options)


def _runs(user, rng, folder, **options):
    """Importance weights under a near proposal, and the same at draws of the target."""
    model, near = user.model, Sampler(user.model.near, COPIES * (user.fault == COPIES), user.log)
    places = near.places(RUNS, rng), user.places(RUNS, rng)
    ratios = (model.logs[at] - model.near.logs[at] + model.near.log_total for at in places)
    return dt.from_runs(*map(user.scaled, ratios), **options)


def _under_a_model(user, rng, folder, *, ceiling, **options):
    """The fault is the proposal's."""
    model, near = user.model, user.model.near
    logs = (model.logs[model.p > 0] - np.log(near.p[model.p > 0])).max()
    proposal = near.as_model(Sampler(near, user.fault, user.log).places)
    return dt.from_lookup(
        user.lookup, proposal, ceiling=float(user.scaled(logs)) if ceiling else None, **options
    )


def _written(folder, header, rows):
    with (path := folder / f"{len(list(folder.iterdir()))}.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def _table_file(user, rng, folder, **options):
    rows = zip(user.model.items, user.scaled(user.model.logs), strict=True)
    return dt.read_table(
        _written(folder, ["item", "weight"], rows), integer_ids=user.model.form == "integer", **options
    )


def _draws_file(user, rng, folder, **options):
    path = _written(folder, ["item", "weight"], zip(*user.draw(LOG, rng), strict=True))
    return dt.read_draws(path, integer_ids=user.model.form == "integer", **options)


def _graph_file(user, rng, folder):
    return dt.read_graph(_written(folder, ["source", "target"], user.model.edges.tolist()))


def _table(user, rng, folder, **options):
    return dt.from_weights(user.scaled(user.model.logs), items=user.model.items, **options)


_SCALARS, _BITS = ("integers", "text"), ("rows", "constrained rows", "equal weights")
SOURCES = {
    "table": Way(dt.from_weights, _table, _TABLE),
    "table, drawn from only": Way(
        dt.from_weights, lambda *a, **k: _table(*a, **k).restrict("proportional"), _TABLE
    ),
    "levels": Way(
        dt.from_levels,
        lambda u, r, f, **k: dt.from_levels(u.scaled(u.model.logs), [1] * u.model.size, **k),
        _TABLE,
        models=("integers",),
    ),
    "graph": Way(
        dt.from_graph, lambda u, r, f: dt.from_graph(u.model.edges), models=("integers",), needs_graph=True
    ),
    "sampler": Way(dt.from_sampler, lambda u, r, f, **k: dt.from_sampler(u.draw, **k), set(OPTIONS), FAULTS),
    "log": Way(dt.from_draws, lambda u, r, f, **k: dt.from_draws(*u.draw(LOG, r), **k), _DRAWS, FAULTS),
    "counts": Way(dt.from_draws, _counts, _DRAWS, FAULTS),
    "draws with no weights": Way(
        dt.from_draws,
        lambda u, r, f, **k: dt.from_draws(u.items(LOG, r), **k),
        _SIZES,
        _OF_LAW,
        ("equal weights", "short shuffle"),
        unweighted=True,
    ),
    "record": Way(
        dt.record, lambda u, r, f, **k: dt.record(dt.from_sampler(u.draw, **k), LOG, rng=r), _DRAWS, FAULTS
    ),
    "chains": Way(dt.from_chains, lambda u, r, f, **k: dt.from_chains(*u.chains(r), **k), _DRAWS, FAULTS),
    "sample set": Way(dt.from_sampleset, _sampleset, _DRAWS - {"log"}, FAULTS, _BITS),
    "model": Way(dt.from_model, lambda u, r, f: u.model.as_model(u.places), faults=_OF_LAW, normalised=True),
    "samples": Way(
        dt.from_samples,
        lambda u, r, f, **k: dt.from_samples(u.items(LOG, r), **k),
        _SIZES,
        _OF_LAW,
        plain=True,
    ),
    "counts of samples": Way(
        dt.from_samples,
        lambda u, r, f, **k: dt.from_samples(Counter(hashables(u.items(LOG, r))), **k),
        _SIZES,
        _OF_LAW,
        plain=True,
    ),
    "function of samples": Way(
        dt.from_samples, lambda u, r, f, **k: dt.from_samples(u.items, **k), _SIZES, _OF_LAW, plain=True
    ),
    "lookup on a space": Way(
        dt.from_lookup, lambda u, r, f, **k: dt.from_lookup(u.lookup, u.model.space, **k), _LOOKUP
    ),
    "lookup under a model": Way(
        dt.from_lookup, lambda *a, **k: _under_a_model(*a, ceiling=False, **k), _LOOKUP | _SIZES, _OF_LAW
    ),
    "lookup with a ceiling": Way(
        dt.from_lookup, lambda *a, **k: _under_a_model(*a, ceiling=True, **k), _LOOKUP | _SIZES, _OF_LAW
    ),
    "runs": Way(dt.from_runs, _runs, _TABLE, _OF_LAW),
    "file of weights": Way(dt.read_table, _table_file, _TABLE, models=_SCALARS),
    "file of draws": Way(dt.read_draws, _draws_file, _DRAWS, FAULTS, _SCALARS),
    "file of edges": Way(dt.read_graph, _graph_file, models=("numerals",), needs_graph=True),
}
