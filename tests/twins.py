"""Ways to break the library on purpose, which a check of an error rate must notice."""

import numpy as np

from reductions.estimators.repeats import chains, counter


def overcount(monkeypatch, bounds, times):
    """A class of confidence sequences takes each value for so many independent ones."""

    def repeated(self, *given):
        add(self, *(x.repeat(times, 0) if isinstance(x, np.ndarray) else x and x * times for x in given))

    add = bounds.add
    monkeypatch.setattr(bounds, "add", repeated)


def overcount_repeats(monkeypatch, times):
    """The same, for the interval for W that comes from repeats."""
    reaches = counter.mixture_reaches
    monkeypatch.setattr(counter, "mixture_reaches", lambda logs, *rest: reaches(times * logs, *rest))


def cut(monkeypatch, module, name, times):
    """A function that gives a count, as of draws, gives so many times fewer."""
    count = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **named: max(1, count(*given, **named) // times))


def narrow_jackknife(monkeypatch, times):
    """The t intervals of chains are so many times too narrow."""
    margin = chains.jackknife_margin
    for module in ("reductions.estimators.repeats.chains", "disttest.routes.chains"):
        monkeypatch.setattr(f"{module}.jackknife_margin", lambda *given: margin(*given) / times)
