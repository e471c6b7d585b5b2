"""The report as one HTML page, with no scripts and no links to other files."""

import base64
import math
from collections.abc import Mapping
from html import escape
from typing import Any

from disttest.studies.engine.table import Rows
from disttest.studies.reporting.presentation import Presentation, Sheet, Table
from disttest.studies.storage.manifest import Manifest
from reductions.errors import show_count
from reductions.estimators.total import Interval

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 76rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1rem; color: #555; margin: 0 }
.finding { font-size: 1.1rem; line-height: 1.5; margin-top: .4rem; white-space: pre-line }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1rem;
     font-size: .9rem; background: #f4f4f4; padding: .8rem 1rem }
dt { font-weight: bold } dd { margin: 0 }
figure { margin: 2rem 0 } img { width: 100% }
figcaption, .caption { color: #444; font-size: .9rem }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .45rem; border-bottom: 1px solid #ddd; text-align: left }
th { vertical-align: bottom }
td div { max-width: 16rem } td:last-child div { max-width: 50rem }
.number { text-align: right; white-space: nowrap } th.number { white-space: normal }
</style>"""


def page(presentation: Presentation, rows: Rows, manifest: Manifest, images: Mapping[Sheet, bytes]) -> str:
    lead, *others = presentation.findings(rows, manifest.parameters)
    terms = presentation.terms(manifest.parameters)
    figures = [_figure(sheet, image) for sheet, image in images.items()]
    early = len(figures) * presentation.figures_first
    parts = [
        _HEAD,
        f"<title>{escape(presentation.title)}</title>",
        f"<h1>{escape(presentation.title)}</h1>",
        f'<p class="finding">{escape(lead)}</p>',
        "<dl>",
        *(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in terms.items()),
        "</dl>",
        *figures[:early],
        *(f"<p>{escape(finding)}</p>" for finding in others if finding not in terms.values()),
        *figures[early:1],
        *(_table(table, table.build(rows, manifest.parameters)) for table in presentation.tables),
        *figures[max(early, 1) :],
        _settings(manifest),
    ]
    return "\n".join(parts) + "\n</html>\n"


def _figure(sheet: Sheet, image: bytes) -> str:
    source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
    caption = f"<figcaption>{escape(sheet.caption)}</figcaption>"
    return f'<figure><img alt="Figure: {escape(sheet.name)}" src="{source}">{caption}</figure>'


def _table(table: Table, rows: Rows) -> str:
    if not rows:
        return ""
    texts = {name for row in rows for name, value in row.items() if isinstance(value, str)}

    def line(tag: str, cells: Mapping[str, str]) -> str:
        text, number = f"<{tag}><div>{{}}</div></{tag}>", f'<{tag} class="number">{{}}</{tag}>'
        marked = ((text if name in texts else number).format(escape(cell)) for name, cell in cells.items())
        return f"<tr>{''.join(marked)}</tr>"

    shown = [name for name in rows[0] if table.heading(name) != ""]
    lines = [line("th", {name: table.heading(name) or name.replace("_", " ") for name in shown})]
    lines += [line("td", {name: _shown(row[name]) for name in shown}) for row in rows]
    heading = f'<h2>{escape(table.title)}</h2>\n<p class="caption">{escape(table.caption)}</p>'
    return "\n".join([heading, '<div class="wide"><table>', *lines, "</table></div>"])


def _shown(value: Any) -> str:
    if value is None:
        return "—"
    if isinstance(value, float):
        number = show_count(value) if 1000 <= value < math.inf else f"{abs(value):.3g}"
        return "any" if value == math.inf else "−" * (value < 0) + number
    if isinstance(value, Interval):
        # Three digits of the larger end, and all of its whole part.
        decimals = max(0, 2 - math.floor(math.log10(max(map(abs, value)) or 1)))
        return " to ".join(_shown(round(end, decimals)) for end in value)
    if isinstance(value, list):
        return ", ".join(dict.fromkeys(map(_shown, value)))
    if isinstance(value, dict):
        return str(value.get("name"))
    return f"{value:,}".replace("-", "−") if isinstance(value, int) else str(value)


def _settings(manifest: Manifest) -> str:
    settings = {"seed": str(manifest.seed), **manifest.parameters, **manifest.software}
    settings |= {"search": None, "unmet": None}  # The user does not set these.
    rows = [{"name": name, "value": _shown(value)} for name, value in settings.items() if value is not None]
    caption = "manifest.json has these in full, and results.csv has every cell."
    return _table(Table("Parameters", caption, lambda *_: rows), rows)
