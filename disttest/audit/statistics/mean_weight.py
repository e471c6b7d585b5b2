"""Are the draws as heavy as they should be? An exact counterpart of a t test on the mean of ln w.

Set each draw among a few independent draws from a known q. Given the set, each item was the sampler's with
a chance in proportion to w/q. So the sum of the draws' scores has a known law, which convolution gives.
"""

import numpy as np
from scipy import fft, special

from disttest.audit.statistics.evidence import Evidence, least_of
from disttest.results.faults import Fault
from reductions.arrays import Floats, Ints

#: A score is ln w, rounded to one of this many levels.
_LEVELS = 32
#: More than the error of a tail that was summed from fast Fourier transforms.
_TRANSFORM_ERROR = 1e-9


def judge_mean_weight(log_weights: Floats, log_proposals: Floats, error: float) -> Evidence:
    """Each column is a set, with the sampler's item in row 0. Each ln w − ln q may be off by ``error``."""
    # Where q cannot give the draw, there is no doubt which item it is.
    usable = (log_proposals > -np.inf).all(axis=0)
    log_weights, log_proposals = log_weights[:, usable], log_proposals[:, usable]
    if not usable.any():
        return Evidence(1.0)
    ends = np.quantile(log_weights[log_weights > -np.inf], [0.005, 0.995])
    scores = np.searchsorted(np.linspace(ends[0], ends[1], _LEVELS + 1)[1:-1], log_weights)
    chances = special.softmax(log_weights - log_proposals, axis=0)
    return least_of(
        [
            Evidence(_upper_tail(scores, chances, error), Fault.HEAVIER),
            Evidence(_upper_tail(_LEVELS - 1 - scores, chances, error), Fault.LIGHTER),
        ]
    )


def _upper_tail(scores: Ints, chances: Floats, error: float) -> float:
    """The chance of a sum as large as row 0's, with the error pushing every score up as far as it can."""
    at_least = np.array([(chances * (scores >= level)).sum(axis=0) for level in range(_LEVELS + 1)]).T
    laws = -np.diff(special.expit(special.logit(np.minimum(at_least, 1)) + 2 * error))
    while len(laws) > 1:
        if len(laws) % 2:
            laws = np.vstack([laws, np.eye(1, laws.shape[1])])
        spectra = fft.rfft(laws, 2 * laws.shape[1])
        laws = fft.irfft(spectra[::2] * spectra[1::2])
    return float(laws[0, int(scores[0].sum()) :].sum()) + _TRANSFORM_ERROR
