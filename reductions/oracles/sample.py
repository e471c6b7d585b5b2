"""What an oracle hands over."""

import attrs
import numpy as np

from reductions.arrays import Floats, Items, read_only


@attrs.frozen(eq=False)
class Sample:
    """Items, each with its approximate probability."""

    items: Items = attrs.field(converter=read_only)
    log_probabilities: Floats = attrs.field(converter=read_only)

    def __len__(self) -> int:
        return len(self.log_probabilities)

    @property
    def probabilities(self) -> Floats:
        return np.exp(self.log_probabilities)


NOTHING = Sample(np.empty(0, np.int64), np.empty(0))
