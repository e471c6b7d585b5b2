"""The four studies: check the arguments, make the plan, and run it."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar, Unpack

from disttest.core.options import Method
from disttest.studies.calibration_study.plan import CalibrationPlan
from disttest.studies.complexity_study.plan import ComplexityPlan
from disttest.studies.complexity_study.trial import EXACT
from disttest.studies.instances.instance import Instance, as_instance
from disttest.studies.methods import SETTINGS, Setting, named_methods, workable
from disttest.studies.results import Results
from disttest.studies.robustness_study.plan import RobustnessPlan, checked_etas
from disttest.studies.run import RunOptions, run_study
from disttest.studies.scaling_study.plan import ScalingPlan
from disttest.studies.subjects.built_in import LADDER, SUBJECTS, Tester, as_subjects
from disttest.studies.subjects.roster import Instances, listed
from reductions.checks import check_count, check_fraction
from reductions.estimators.planner import METHODS
from reductions.sources.source import ACCESS

Number = TypeVar("Number", int, float)
_SIZES = (1000, 5000, 25_000)


def robustness(
    table: Any = None,
    *,
    testers: Tester | Iterable[Tester] = SUBJECTS,
    epsilon: float = 0.2,
    delta: float = 0.05,
    etas: Iterable[float] | None = None,
    size: int = 1000,
    instances: Instances | None = None,
    trials: int = 30,
    seed: int = 0,
    **options: Unpack[RunOptions],
) -> Results:
    """Force Ŵ = (1+η)W, then noise item by item, and find where each tester holds and where it breaks.

    Parameters
    ----------
    table
        The null hypothesis, from which the ε-far instances are made: an ``Instance``, a table-backed
        source, or weights. The default is flat weights (Zipf for entropy) on ``size`` items.
    testers
        Names from ``SUBJECTS``, a ``Subject`` for each of your own, or just the function for a revealing
        test of identity.
    epsilon, delta
        What each tester is asked for. ε must be below 1/2.
    etas
        The errors to force, and no others. By default a grid runs to ±1.5ε, and then a search on each side,
        out to ±0.9, closes in on the last η that held and the first that broke: see ``Results.held``.
    instances
        Your own, in place of the built-in ones: a list, or a function of ``size`` and ε that returns one.
        The first is the null: the reference, the second source, or the one whose entropy is the threshold.
    trials
        The runs in each cell.
    seed
        With the arguments above, it fixes the results, wherever the trials run.
    out
        A directory for results.csv, manifest.json, the figures and report.html. If it holds this study
        unfinished, the study resumes; if another, or if another run is using it, it is refused.
    report
        False leaves out the figures and the page, which need the ``plot`` extra.
    jobs, executor, scheduler
        Where the trials run: that many local processes (by default one for each core), any
        ``concurrent.futures.Executor``, or the Dask scheduler at that address.
    progress
        Called with the number of cells done and the number in all, which grows as the search goes on.

    Examples
    --------
    >>> results = robustness(testers="distance", etas=[-0.3, 0.0], trials=10, jobs=1)
    >>> [row["errors"] for row in results.select(case="null instance", noise="total")]
    [10, 0]
    >>> robustness(testers="distance", size=20, trials=3, jobs=1).held
    {'distance': Interval(low=-0.2, high=0.32)}
    """
    if table is not None and instances is not None:
        raise ValueError("table and instances each say what the testers run on: give only one")
    instance, size = as_instance(table), check_count("size", size, 2)
    given = () if instances is None else listed(instances, size, check_fraction("epsilon", epsilon))
    plan = RobustnessPlan(
        table=instance,
        size=instance.size if instance else given[0].size if given else size,
        instances=given,
        subjects=as_subjects(testers),
        etas=checked_etas(etas),
        epsilon=float(epsilon) if given else _below_half(epsilon),
        delta=check_fraction("delta", delta),
        trials=trials,
        seed=seed,
    )
    return run_study(plan, options)


def complexity(
    *,
    testers: Tester | Iterable[Tester] = LADDER,
    sizes: Iterable[int] | None = None,
    epsilons: Iterable[float] = (0.05, 0.1, 0.2),
    totals: Method | Iterable[Method] = (EXACT, "paper", "adaptive"),
    instances: Instances | None = None,
    delta: float = 0.05,
    trials: int = 15,
    seed: int = 0,
    **options: Unpack[RunOptions],
) -> Results:
    """Measure each tester's draws at every n and ε, with the cost of finding W, and fit the exponents.

    Parameters
    ----------
    testers
        As for ``robustness``, or names from ``BASELINES``. The default is the ladder of access for
        uniformity and identity. If yours takes the keyword ``draws``, the least that suffice are sought.
    sizes, epsilons
        Every pair is run. The default sizes are 1,000, 5,000 and 25,000, or those of listed ``instances``.
    totals
        How a tester that needs W gets it: ``"exact"``, a name as for ``method=``, or a function
        ``(meter, epsilon, delta)``. A revealing tester runs with uniform draws for that, and without.
    instances
        As for ``robustness``. The default is the job's null and its hardest known alternatives.
    delta, trials, seed, out, report, jobs, executor, scheduler, progress
        As for ``robustness``. ``trials`` are on each instance, and a search takes many times as many.

    Examples
    --------
    >>> results = complexity(testers="identity-ratios", sizes=[10**12], epsilons=[0.1], trials=2, jobs=1)
    >>> results.rows[0]["mean_draws"]
    59.0
    """
    named = named_methods(totals, "totals", also=[EXACT])
    known = [Setting(access, "known") for access in ACCESS]
    plan = ComplexityPlan(
        subjects=as_subjects(testers),
        grid=_points(sizes, _grid("epsilons", epsilons, check_fraction, 1), instances),
        totals=named,
        accesses={
            name: [setting.access for setting in workable(name, method, known)]
            for name, method in named.items()
            if method != EXACT
        },
        delta=check_fraction("delta", delta),
        trials=trials,
        seed=seed,
    )
    return run_study(plan, options)


def calibrate(
    table: Any = None,
    *,
    methods: Method | Iterable[Method] = METHODS,
    epsilon: float = 0.2,
    deltas: Iterable[float] = (0.05, 0.15, 0.3),
    size: int = 1000,
    trials: int = 30,
    seed: int = 0,
    **options: Unpack[RunOptions],
) -> Results:
    """Run the whole pipeline, and measure its failure rate against δ and the law of Ŵ/W.

    ``methods`` are names as for ``method=``, or functions ``(meter, epsilon, delta)``. Each runs under
    every access that it can work with, with n known and unknown. The default table is Zipf on ``size``
    items. The other arguments are as for ``robustness``.

    Examples
    --------
    >>> results = calibrate(methods="coupon-collector", deltas=[0.1], size=20, trials=1, jobs=1)
    >>> results.select(job="total")[0]["ratio_median"]
    1.0
    """
    instance, named = as_instance(table), named_methods(methods)
    plan = CalibrationPlan(
        table=instance,
        size=instance.size if instance else check_count("size", size, 2),
        methods=named,
        settings={name: workable(name, method, SETTINGS) for name, method in named.items()},
        epsilon=check_fraction("epsilon", epsilon),
        deltas=_grid("deltas", deltas, check_fraction, 1),
        trials=trials,
        seed=seed,
    )
    return run_study(plan, options)


def scaling(
    *,
    methods: Method | Iterable[Method] = "adaptive",
    sizes: Iterable[int] = (10**4, 10**5, 10**6, 10**7, 10**8),
    epsilons: Iterable[float] = (0.025, 0.05, 0.1, 0.2),
    epsilon: float = 0.1,
    delta: float = 0.05,
    table_one: bool = True,
    trials: int = 10,
    seed: int = 0,
    **options: Unpack[RunOptions],
) -> Results:
    """Measure draws against n and ε, the paper's lower bounds, and where HybridEstimator overtakes.

    ``methods`` run beside the estimators of the paper's Table 1, or with ``table_one=False`` alone, each
    under the least access that it can work with. ``sizes`` are run at ``epsilon``, and ``epsilons`` at the
    middle size. The other arguments are as for ``robustness``.
    """
    named = named_methods(methods)
    weakest_first = [Setting(access, advice) for access in ACCESS for advice in ("none", "known")]
    plan = ScalingPlan(
        sizes=_grid("sizes", sizes, lambda name, size: check_count(name, size, 10), 2),
        epsilons=_grid("epsilons", epsilons, check_fraction, 2),
        epsilon=check_fraction("epsilon", epsilon),
        delta=check_fraction("delta", delta),
        table_one=bool(table_one),
        methods=named,
        settings={name: workable(name, method, weakest_first)[0] for name, method in named.items()},
        trials=trials,
        seed=seed,
    )
    return run_study(plan, options)


def _points(
    sizes: Iterable[int] | None, epsilons: tuple[float, ...], instances: Instances | None
) -> dict[tuple[int, float], tuple[Instance, ...]]:
    """For each n and ε, the user's instances. Those of a list go to their own n."""
    fixed = () if instances is None or callable(instances) else listed(instances, 0, 0)
    sizes = ([one.size for one in fixed] or _SIZES) if sizes is None else sizes
    grid = {}
    for size in _grid("sizes", sizes, lambda name, size: check_count(name, size, 2), 1):
        own = tuple(one for one in fixed if one.size == size)
        if fixed and not own:
            raise ValueError(
                f"sizes has {size:,}, and no instance has so many items: leave sizes out, or give instances "
                "as a function of n and ε"
            )
        for epsilon in epsilons:
            grid[size, epsilon] = listed(instances, size, epsilon) if callable(instances) else own
    return grid


def _below_half(epsilon: float) -> float:
    if check_fraction("epsilon", epsilon) >= 1 / 2:
        raise ValueError(f"epsilon must be below 0.5, for the far instances to exist, not {epsilon!r}")
    return float(epsilon)


def _grid(
    name: str, values: object, check: Callable[[str, object], Number], least: int
) -> tuple[Number, ...]:
    values = [values] if isinstance(values, int | float) else values
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence of numbers, not {values!r}")
    grid = tuple(sorted({check(f"each of {name}", value) for value in values}))
    if len(grid) < least:
        raise ValueError(f"{name} must have at least {least} different values, not {list(grid)}")
    return grid
