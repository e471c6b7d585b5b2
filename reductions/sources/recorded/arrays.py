"""Logs from what other libraries' samplers return: arrays of chains, and dimod's sample sets."""

from collections.abc import Callable, Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from reductions.arrays import Items
from reductions.checks import check_real
from reductions.errors import InconsistentWeights, located, warn
from reductions.sources.items import as_items, join_items
from reductions.sources.items.foreign import is_sequence
from reductions.sources.recorded.chains import swapped_axes
from reductions.sources.recorded.draws import from_draws
from reductions.sources.recorded.log import DrawLog
from reductions.sources.space.naming import columns_of, shared_columns
from reductions.sources.weights import as_vector, as_weights, join_weights

#: What people call the two dimensions, with the likeliest name first.
_CHAIN, _DRAW = ("chain", "walker"), ("draw", "step", "iteration", "sample")


def from_chains(states: Any, weights: Any = None, *, counts: Any = None, **options: Any) -> DrawLog:
    """A log of independent Markov chains. Results on it are asymptotic.

    Parameters
    ----------
    states
        Shaped (chains, draws, …), or a list of chains of any lengths. xarray's dimensions are found by name.
        A flat sequence of numbers or strings is one chain, and one chain serves ``check_sampler`` only.
    weights, counts
        Shaped (chains, draws). Otherwise they and ``options`` are as for ``from_draws``.

    Examples
    --------
    >>> from_chains([["a", "a", "b"], ["b", "a"]], [[3, 3, 1], [1, 3]]).chains.tolist()
    [0, 0, 0, 1, 1]
    """
    given = _chains_of(_steps_second(states, weights), "states")
    columns = shared_columns(list(map(columns_of, given)), "two chains of states")
    chains = [as_items(chain, "each chain of states") for chain in given]
    lengths = list(map(len, chains))
    if not any(lengths):
        raise ValueError("states is empty: it must hold chains of draws, shaped (chains, draws, …)")
    if weights is not None and not isinstance(weights, Mapping):
        parts = []
        for number, one in zip(np.flatnonzero(lengths), _like(weights, chains, "weights"), strict=True):
            with located(f"draw {{:,}} of chain {number}".format):
                parts.append(as_weights(one, log=options.get("log", False), items=chains[number]))
        weights = join_weights(parts)
    items = join_items([chain for chain in chains if len(chain)])
    if counts is not None:
        counts = np.concatenate([as_vector(one, "counts") for one in _like(counts, chains, "counts")])
    labels = np.repeat(np.arange(len(chains)), lengths)
    log = from_draws(items, weights, counts=counts, chain=labels, **options)
    is_tall = 1 < min(lengths) == max(lengths) < len(chains)
    if is_tall and counts is None and _named_axis(states, _CHAIN) is None:
        for note in swapped_axes(log.draws, len(chains)):
            log.notes += (note,)
            warn(note)
    log.space = log.space.named(log.draws.items, columns)
    return log


def _named_axis(values: Any, names: tuple[str, ...]) -> int | None:
    """The position of the dimension that xarray has under one of these names."""
    dims = [str(dim).lower().removesuffix("s") for dim in getattr(values, "dims", ())]
    return next((dims.index(name) for name in names if name in dims), None)


def _steps_second(states: Any, weights: Any) -> Any:
    """A later "step" may be a part of the state. The weights tell, or else a second dimension of time."""
    draw = _named_axis(states, _DRAW)
    if _named_axis(states, _CHAIN) != 0 or not draw:
        return states
    if hasattr(weights, "__array__"):
        shape, is_named = np.shape(states), states.dims[draw] in getattr(weights, "dims", ())
        holds_draws = is_named or np.shape(weights) == (shape[0], shape[draw]) != shape[:2]
    else:
        holds_draws = _named_axis(states, ("time", "sweep")) != 1
    return np.moveaxis(np.asarray(states), draw, 1) if holds_draws else states


def _in_named_order(values: Any, name: str) -> Any:
    """With the chains first and then the draws, where the dimensions' names say which those are."""
    if isinstance(values, list | tuple):
        axes = [_named_axis(chain, _DRAW[:1]) for chain in values]
        return [
            np.moveaxis(np.asarray(one), at, 0) if at else one for one, at in zip(values, axes, strict=True)
        ]
    if isinstance(values, Mapping):
        return values
    chain, draw = _named_axis(values, _CHAIN), _named_axis(values, _DRAW)
    if chain is None and "chain" in getattr(values, "coords", ()):
        chain = _stacked_chains_axis(values, name)
    if chain == 0:
        # It may well be in order already, and a later "step" or "sample" be a part of the state.
        draw = _named_axis(values, _DRAW[:1])
    moves = {axis: place for place, axis in enumerate((chain, draw)) if axis is not None}
    return np.moveaxis(np.asarray(values), list(moves), list(moves.values())) if moves else values


def _stacked_chains_axis(values: Any, name: str) -> int:
    """The dimension into which the chains were stacked, provided that the draws were not."""
    along, draw = values.coords["chain"].dims, _named_axis(values, _DRAW[:1])
    if len(along) != 1 or draw is None or values.dims[draw] in along:
        raise ValueError(
            f"{name} has the dimensions {values.dims}, and its chains are not one of them. They were "
            "probably stacked, or one was selected: pass it with separate 'chain' and 'draw' dimensions"
        )
    return list(values.dims).index(along[0])


def _chains_of(values: Any, name: str) -> list[Any]:
    """A torch tensor is split as it is, since NumPy has no dtype to show the precision of its bfloat16."""
    values = _in_named_order(values, name)
    values = (
        np.asanyarray(values) if hasattr(values, "__array__") and not hasattr(values, "detach") else values
    )
    if not is_sequence(values) or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"{name} must be an array or a list of chains, not {type(values).__name__}")
    chains = list(values)
    is_flat = chains and (np.isscalar(chains[0]) or getattr(chains[0], "ndim", 1) == 0)
    return [chains if isinstance(values, Iterator) else values] if is_flat else chains


def _like(values: Any, states: list[Items], name: str) -> list[Any]:
    """The chains of ``values`` that are not empty, if they are as long as those of ``states``."""
    chains = [list(one) if isinstance(one, Iterator) else one for one in _chains_of(values, name)]
    found = [len(as_vector(chain, f"each chain of {name}")) for chain in chains]
    if found != (lengths := list(map(len, states))):
        advice = ". Give a single chain of rows as [states]" if found == [len(lengths)] else ""
        raise ValueError(
            f"{name} must be shaped (chains, draws) as states is, with one for each draw: it has "
            f"{len(found):,} chains and {sum(found):,} entries, and states has "
            f"{len(lengths):,} and {sum(lengths):,}{advice}"
        )
    return list(compress(chains, lengths))


def from_sampleset(
    sampleset: Any, beta: float, *, lookup: Callable[[Any], Any] | None = None, **options: Any
) -> DrawLog:
    """A log of a ``dimod.SampleSet``, aggregated or not, with ln w = −β·energy.

    Parameters
    ----------
    sampleset
        An item is one of its rows, with the columns in the order of ``sampleset.variables``. Rows that
        are marked infeasible are left out, with a warning.
    beta
        The inverse temperature that the samples are claimed to follow.
    lookup
        ``lookup(rows) -> energies``, such as ``lambda rows: bqm.energies((rows, sampleset.variables))``.
    options
        The other keywords of ``from_sampler`` that ``from_draws`` shares, except ``log``.
    """
    beta = check_real("beta", beta)
    try:
        record = sampleset.record
        rows, energies, counts = record.sample, record.energy, record.num_occurrences
    except AttributeError:
        raise TypeError(f"sampleset must be a dimod SampleSet, not {type(sampleset).__name__}") from None

    def weigh(energies: Any) -> Any:
        """An infinite energy is a weight of zero at every β."""
        energies = as_vector(energies, "energies")
        with np.errstate(invalid="ignore"):
            return np.where(energies == np.inf, -np.inf, -beta * energies)

    feasible = np.asarray(getattr(record, "is_feasible", True), bool)
    if not feasible.all():
        if not feasible.any():
            raise ValueError("no row of sampleset is feasible, so it says nothing of the constrained model")
        note = (
            f"{counts[~feasible].sum():,} of the {counts.sum():,} samples are infeasible and were left out, "
            "so W sums over the feasible states only"
        )
        if callable(lookup) and (weigh(lookup(rows[~feasible])) > -np.inf).any():
            note += ". lookup is not used, since it gives some of them a finite energy: return inf for them"
            lookup, options = None, options | {"proposal": None, "move": None}
        warn(note)
        rows, energies, counts = rows[feasible], energies[feasible], counts[feasible]
    in_order = (counts == 1).all() and (energies[1:] < energies[:-1]).any()
    log = from_draws(
        rows,
        weigh(energies),
        counts=None if in_order else counts,
        lookup=(lambda rows: weigh(lookup(rows))) if callable(lookup) else lookup,
        log=True,
        **options,
    )
    log.space = log.space.named(rows, tuple(getattr(sampleset, "variables", ())))
    try:
        log.check_lookups()
    except InconsistentWeights as error:
        raise InconsistentWeights(
            f"lookup must give energies, for columns in the order of sampleset.variables, but {error}"
        ) from None
    return log
