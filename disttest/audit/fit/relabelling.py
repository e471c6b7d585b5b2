"""Would the draws fit their weights if they were read in another way? That explains a rejection."""

from collections.abc import Iterator

import attrs
import numpy as np

from reductions.arrays import Ints, Items
from reductions.errors import UNKNOWN_ITEM, LookupRefused
from reductions.sources.batch import Batch
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items
from reductions.sources.meter import Meter
from reductions.sources.space import Space

#: So many draws are tried first, and they must grow heavier by so many standard errors.
_TRIED, _GAIN = 2**10, 4.0
_THEY = "so the sampler and the weights probably"


def heavier_readings(draws: Batch, meter: Meter, *, lookups: bool) -> Iterator[tuple[str, Batch]]:
    """Each cause, with the draws as they would be without it. By Gibbs' inequality, no relabelling makes
    honest draws heavier on average."""
    for cause, items, kept in _readings(draws.items):
        if 2 * len(kept) < len(draws) or (lookups and meter.remaining < _TRIED + len(kept)):
            continue
        try:
            gains = (
                _weighed(items[:_TRIED], draws, meter, lookups).log_weights - draws.log_weights[kept[:_TRIED]]
            )
            gains = gains[gains > -np.inf]
            if len(gains) > 1 and gains.mean() > _GAIN * gains.std() / np.sqrt(len(gains)):
                read = _weighed(items, draws, meter, lookups)
                if 2 * (known := read.log_weights > -np.inf).sum() >= len(draws):
                    yield cause, attrs.evolve(read[known], rounding=draws.rounding)
        except LookupRefused:
            # The lookup does not know such items, so the weights were not meant for them.
            continue


def _readings(items: Items) -> Iterator[tuple[str, Items, Ints]]:
    """Each cause, the items that it gives, and their positions. Integers stay within the range drawn."""
    if (space := Space.of(items)).length is not None:
        cells, everyone = space.to_cells(items)[0], np.arange(len(items))
        backwards = f"each is read backwards, {_THEY} order the columns or bits in opposite ways"
        yield backwards, space.from_cells(cells[:, ::-1]), everyone
        if cells.dtype != object and len(values := np.unique(cells)) == 2:
            swapped = f"the two values change places, {_THEY} code them in opposite ways"
            yield swapped, space.from_cells(values[(cells == values[0]).astype(int)]), everyone
    elif set(map(type, numbers := items.tolist())) == {int}:
        low, high = min(numbers), max(numbers)
        readings = {
            f"1 is {change} each, so the sampler or the weights are probably off by one": [
                x + step for x in numbers
            ]
            for step, change in ((1, "added to"), (-1, "taken from"))
        }
        if low >= 0:
            width = high.bit_length()
            cause = f"the {width} bits of each are reversed, {_THEY} use opposite bit orders"
            readings[cause] = [int(f"{x:0{width}b}"[::-1], 2) for x in numbers]
        for cause, read in readings.items():
            kept = np.flatnonzero([low <= x <= high for x in read])
            yield cause, as_items([read[at] for at in kept]), kept


def _weighed(items: Items, draws: Batch, meter: Meter, lookups: bool) -> Batch:
    """Without lookups, an item that was never drawn gets weight zero."""
    if lookups:
        return meter.lookup(items, UNKNOWN_ITEM)
    catalogue = Catalogue()
    logs = np.append(draws.log_weights[catalogue.add(draws.items)[1]], -np.inf)
    return Batch(items, logs[keys := catalogue.find(items)], keys)
