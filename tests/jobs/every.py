"""Every public job, as a function of one source, for the checks that all of them share."""

import disttest as dt

REFERENCE = {0: 1, 1: 2, 2: 3}


def other():
    return dt.from_weights([1, 2, 3])


JOBS = {
    "total": dt.estimate_total,
    "uniformity": dt.uniformity_test,
    "tolerant": lambda source, **options: dt.uniformity_test(source, tolerance=0.01, **options),
    "identity": lambda source, **options: dt.identity_test(source, REFERENCE, **options),
    "distance": lambda source, **options: dt.estimate_distance(source, REFERENCE, **options),
    "entropy": dt.estimate_entropy,
    "entropy test": lambda source, **options: dt.entropy_test(source, 1.0, **options),
    "support": lambda source, **options: dt.estimate_support_size(source, 0.01, **options),
    "closeness": lambda source, **options: dt.closeness_test(source, other(), **options),
    "between": lambda source, **options: dt.estimate_distance_between(other(), source, **options),
    "edges": dt.estimate_edges,
    "degree": dt.estimate_average_degree,
}
#: Those that take ``total=`` for one source.
TWO_STAGE = [name for name in JOBS if name not in ("total", "closeness", "between", "edges", "degree")]
