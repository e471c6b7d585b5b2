"""The cells of the matrix: enough of them that every two choices which can meet do meet."""

import collections
import heapq
import inspect
import itertools
import random

from tests.conformance import jobs, kernels, rule, sources
from tests.conformance.models import HONEST, SCALE
from tests.conformance.rule import REFUSED

#: How often an option keeps its default, where that is not one time in two.
_DEFAULT = {"lookup": 0.25, "audit": 0.8, "executor": 0.85, "total": 0.75, "model": 0.7, "max_draws": 0.7}

_REFUSALS = 2


def random_cell(rng, *, faulty):
    """A model, a source, a job, a fault and options, by name. An option left out has its default."""
    name = rng.choice([name for name, way in sources.SOURCES.items() if way.faults or not faulty])
    way, job = sources.SOURCES[name], rng.choice(list(jobs.JOBS))
    fault = rng.choice([fault for fault in way.faults if fault != HONEST]) if faulty else HONEST
    cell = {"items": rng.choice(way.models), "source": name, "job": job, "fault": fault}
    taken = way.options | (set(inspect.signature(jobs.JOBS[job].function).parameters) & set(jobs.OPTIONS))
    for option, values in (sources.OPTIONS | jobs.OPTIONS).items():
        if option in taken and rng.random() >= _DEFAULT.get(option, 0.5):
            cell[option] = rng.choice(list(values))
    if "method" in cell and rng.random() < 0.6:
        cell["method"] = "adaptive"
    if fault == SCALE or ("lookup" in way.options and set(cell) & set(sources.NEED_LOOKUP)):
        cell["lookup"] = "given"
    if way.plain and jobs.JOBS[job].second:
        # Two functions of plain samples would be asked for draws in proportion to the size of the space.
        cell["max_draws"] = "30000"
    if faulty:
        # Without the audit, nothing is promised of a faulty source.
        cell.pop("audit", None)
    return cell


def pairs_of(cell):
    return set(itertools.combinations(cell.items(), 2))


def covered(seed, *, faulty):
    """Each cell with its seed and outcome.

    An honest source that every cell refused may have been unlucky in its options, so it is tried with none.
    """
    unanswered = set() if faulty else set(sources.SOURCES)
    for cell, own_seed, outcome in _greedily(random_cell, seed, faulty):
        yield cell, own_seed, outcome
        if outcome.kind != REFUSED:
            unanswered.discard(cell["source"])
    for name, job in itertools.product(sorted(unanswered), jobs.JOBS):
        cell = {"items": sources.SOURCES[name].models[0], "source": name, "job": job, "fault": HONEST}
        yield cell, seed, run(cell, seed)


def covered_kernels(seed, *, faulty):
    return _greedily(kernels.random_cell, seed, faulty)


def run(cell, seed):
    return (kernels.run if cell["source"] == "kernel" else rule.run)(cell, seed)


def _greedily(make, seed, faulty, tried=10_000):
    """Cells are picked from random ones, for their new pairs.

    A refusal tests little of the other choices in its cell, so a pair is given up only after several.
    """
    rng = random.Random(seed)
    cells = [make(rng, faulty=faulty) for _ in range(tried)]
    pairs, met, refusals = list(map(pairs_of, cells)), set(), collections.Counter()
    heapq.heapify(queue := [(-len(own), at) for at, own in enumerate(pairs)])
    while queue:
        _, at = heapq.heappop(queue)
        if not (new := pairs[at] - met):
            continue
        if queue and len(new) < -queue[0][0]:
            heapq.heappush(queue, (-len(new), at))
            continue
        yield cells[at], (own_seed := seed * tried + at), (outcome := run(cells[at], own_seed))
        refusals.update(new)
        met |= {pair for pair in new if outcome.kind != REFUSED or refusals[pair] >= _REFUSALS}
