"""A finished study, in memory or from its directory."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from disttest.studies.calibration_study.presentation import CALIBRATION
from disttest.studies.complexity_study.presentation import COMPLEXITY
from disttest.studies.engine.table import Row
from disttest.studies.reporting.style import legend
from disttest.studies.robustness_study.findings import sweeps
from disttest.studies.robustness_study.presentation import ROBUSTNESS
from disttest.studies.scaling_study.presentation import SCALING
from disttest.studies.storage.manifest import Manifest
from disttest.studies.storage.store import read_results
from disttest.system.extras import require
from reductions.checks import check_choice
from reductions.estimators.total import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRESENTATIONS = {
    "robustness": ROBUSTNESS,
    "calibrate": CALIBRATION,
    "scaling": SCALING,
    "complexity": COMPLEXITY,
}


@attrs.frozen(repr=False)
class Results:
    """The rows of results.csv, and what follows from them. ``pandas.DataFrame(results.rows)`` works."""

    _manifest: Manifest
    #: One dict for each cell. A value that does not apply is None.
    rows: tuple[Row, ...]

    @property
    def study(self) -> str:
        return self._manifest.study

    @property
    def seed(self) -> int:
        return self._manifest.seed

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._manifest.parameters)

    @property
    def findings(self) -> list[str]:
        """What the rows show, in sentences, with the main finding first."""
        return PRESENTATIONS[self.study].findings(self.rows, self.parameters)

    @property
    def held(self) -> dict[str, Interval | None]:
        """By tester, the last η that held on each side, where Ŵ = (1+η)W. Empty for the other studies.

        A tester that ran in both models has the model in brackets after its name. None stands for one that
        broke at η = 0 (or at the η nearest to it), and for trials too few to show a break.
        """
        found = sweeps(self.rows, self.parameters) if self.study == "robustness" else {}
        return {name: sweep.held for name, sweep in found.items()}

    @property
    def summary(self) -> dict[str, list[Row]]:
        """The report's tables by title: breaking points, failure rates, fitted exponents, crossovers."""
        tables = PRESENTATIONS[self.study].tables
        return {table.title: rows for table in tables if (rows := table.build(self.rows, self.parameters))}

    @property
    def plots(self) -> tuple[str, ...]:
        """The kinds that ``plot`` can draw."""
        return tuple(PRESENTATIONS[self.study].plots)

    def select(self, **where: Any) -> list[Row]:
        """The rows that have these values in these columns."""
        for name in where:
            check_choice("a column", name, self._manifest.columns)
        return [row for row in self.rows if all(row[name] == value for name, value in where.items())]

    def plot(self, ax: "Axes | None" = None, kind: str | None = None, **where: Any) -> "Axes":
        """Draw one of ``plots``, by default the first, from the rows that ``select(**where)`` gives."""
        plots = PRESENTATIONS[self.study].plots
        kind = check_choice("kind", self.plots[0] if kind is None else kind, plots)
        rows = [row for row in self.select(**where) if plots[kind].uses(row)]
        if not rows:
            raise ValueError(f"the {kind} plot has no rows to draw" + f" with {where}" * bool(where))
        axes: Axes = require("matplotlib.pyplot", "plot").subplots(layout="tight")[1] if ax is None else ax
        plots[kind].draw(axes, rows, self.parameters)
        axes.legend(**legend(axes, 3))
        return axes

    def __str__(self) -> str:
        return "\n".join(self.findings)

    def __repr__(self) -> str:
        return f"<Results: {self.study}, {len(self.rows):,} rows, seed {self.seed}>"


def load(directory: str | os.PathLike[str]) -> Results:
    """Read a finished study from its directory."""
    manifest = Manifest.read(Path(directory))
    check_choice("the manifest's study", manifest.study, PRESENTATIONS)
    return Results(manifest, tuple(read_results(Path(directory), manifest)))
