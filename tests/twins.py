"""Ways to break the library on purpose, which a check of an error rate must notice."""

import numpy as np

from disttest.testers import means
from reductions.bounds.betting import Bets, RatioBounds
from reductions.estimators.repeats import chains, counter


def overcount(monkeypatch, bounds, times):
    """A class of confidence sequences takes each value for so many independent ones."""

    def repeated(self, *given):
        add(self, *(x.repeat(times, 0) if isinstance(x, np.ndarray) else x and x * times for x in given))

    add = bounds.add
    monkeypatch.setattr(bounds, "add", repeated)


def overcount_draws(monkeypatch, times):
    """The same for repeats and for means, with the smaller bets that so many draws would be given."""
    reaches, refutes, bets = counter.mixture_reaches, counter.RepeatCounter.refutes, Bets.down_to
    overcount(monkeypatch, RatioBounds, times)
    monkeypatch.setattr(Bets, "down_to", lambda least, *rest: bets(least / times**0.5, *rest))
    monkeypatch.setattr(counter, "mixture_reaches", lambda logs, *rest: reaches(times * logs, *rest))
    monkeypatch.setattr(
        counter.RepeatCounter,
        "refutes",
        lambda self, at, side, tilt, delta: refutes(self, at, side, tilt / times**0.5, delta),
    )


def cut(monkeypatch, module, name, times):
    """A function that gives a count, as of draws, gives so many times fewer."""
    count = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **named: max(1, count(*given, **named) // times))


def cut_means(monkeypatch, times):
    """A mean of a fixed count has so many times fewer draws, and the margin of them all."""
    margin = means.hoeffding_margin
    cut(monkeypatch, means, "hoeffding_count", times)
    monkeypatch.setattr(means, "hoeffding_margin", lambda draws, delta: margin(times * (draws + 1), delta))


def narrow_jackknife(monkeypatch, times):
    """The t intervals of chains are so many times too narrow."""
    margin = chains.jackknife_margin
    for module in ("reductions.estimators.repeats.chains", "disttest.routes.chains"):
        monkeypatch.setattr(f"{module}.jackknife_margin", lambda *given: margin(*given) / times)
