"""The figures and the page, as files."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from disttest.studies.engine.execution import Execution
from disttest.studies.engine.table import Rows
from disttest.studies.reporting.page import page
from disttest.studies.reporting.presentation import Presentation
from disttest.studies.reporting.sheets import FORMATS, Drawing, lay_out_grid, lay_out_row, write_figure
from disttest.studies.storage.manifest import Manifest
from disttest.studies.storage.store import write_whole

REPORT = "report.html"


def report_files(presentation: Presentation) -> list[str]:
    return [REPORT, *(f"{sheet.name}.{kind}" for sheet in presentation.sheets for kind in FORMATS)]


def write_report(
    directory: Path, presentation: Presentation, rows: Rows, manifest: Manifest, execution: Execution
) -> None:
    paths = {sheet: directory / f"{sheet.name}.png" for sheet in presentation.sheets}
    tasks, parameters = {}, manifest.parameters
    for sheet, path in paths.items():
        plots = [presentation.plots[name] for name in sheet.plots]
        own = list(filter(sheet.where, rows))
        drawings: list[Drawing] = [(plot.draw, list(filter(plot.uses, own))) for plot in plots]
        if not all(used for _, used in drawings):
            continue
        if sheet.split is None:
            lay_out = partial(lay_out_row, drawings, parameters)
        else:
            (draw, used), panels = drawings[0], defaultdict(list)
            for row in used:
                panels[sheet.split(row, parameters)].append(row)
            lay_out = partial(lay_out_grid, draw, panels, parameters)
        tasks[sheet] = partial(write_figure, path, lay_out)
    execution.each(list(tasks.values()))
    images = {sheet: paths[sheet].read_bytes() for sheet in tasks}
    write_whole(directory / REPORT, page(presentation, rows, manifest, images).encode())
