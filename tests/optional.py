"""The packages that only tests use. Where one is absent, a test skips at the line that first needs it."""

import pytest


class OnFirstUse:
    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        # Collection probes every global for private attributes, and must not skip the whole module.
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(pytest.importorskip(self._name), attribute)


dimod, emcee, networkx, openpyxl, pd, pycmsgen = map(
    OnFirstUse, ["dimod", "emcee", "networkx", "openpyxl", "pandas", "pycmsgen"]
)
