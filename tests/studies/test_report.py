import csv
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path
from unittest.mock import ANY

import pytest
from matplotlib.figure import Figure

from disttest import studies
from tests.studies.helpers import SMALL, always_accept

STORED = Path(__file__).parent / "version-1"
TABLE, TESTER = '=1+1,"<script>alert(1)</script> $\\nope{$ 表', "_@<img src=x>$\\nope{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts += [text] * bool(text.strip())


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    table, testers = studies.Instance.from_table([3, 2, 1], TABLE), studies.Subject(TESTER, always_accept)
    studies.robustness(
        table, **SMALL | {"testers": testers}, out=(out := tmp_path_factory.mktemp("out")), jobs=2
    )
    return out


@pytest.fixture
def page(out):
    return Page(out / "report.html")


def test_the_page_is_self_contained_and_names_stay_text(out, page):
    results = studies.load(out)
    assert page.texts[3] == results.findings[0]
    assert TABLE in page.texts[3]
    assert TESTER in page.texts
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == len(list(out.glob("*.png"))) == 3
    assert all(source.startswith("data:image/png;base64,") for source in sources)


@pytest.mark.parametrize(
    "name", [TABLE, "+1", "-1", "@SUM(1)", " =1", "'quoted", "\t=1", "a\r\n=1", "\udcff"]
)
def test_no_cell_is_a_formula_and_the_name_comes_back(tmp_path, name):
    table = studies.Instance.from_table([3, 2, 1], name)
    studies.robustness(table, testers="distance", etas=[0], trials=1, out=tmp_path, report=False, jobs=1)
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        assert all(line["instance"][0] in "'\\a" for line in csv.DictReader(file))
    expected = name if name.isprintable() else ascii(name)[1:-1]
    assert studies.load(tmp_path).rows[0]["instance"] == expected


def test_the_page_defines_its_terms_before_it_uses_tau(page):
    terms = page.texts[: next(at for at, text in enumerate(page.texts) if text.startswith("“Broke”"))]
    assert {"τ", "model", "instance", "testers"} <= set(terms)
    assert not [text for text in terms[: terms.index("τ")] if "τ" in text]


def test_each_tester_has_its_own_tau_shaded_and_a_plot_of_some_says_so():
    accuracies = [0.1 * (1 + index) for index in range(7)]
    testers = [
        studies.Subject(f"t{each:g}", always_accept, accuracy=each, itemwise=False) for each in accuracies
    ]
    results = studies.robustness(**SMALL | {"testers": testers, "etas": [0], "trials": 1}, jobs=1)

    def shaded(kind, **where):
        ax = results.plot(Figure().add_subplot(), kind, **where)
        return sorted(-patch.get_x() / 0.2 for patch in ax.patches), ax.get_title()

    assert shaded("breaking")[0] == pytest.approx(accuracies)
    assert shaded("errors", tester="t0.3")[0] == pytest.approx([0.3])
    assert shaded("overview") == (pytest.approx(accuracies[:6]), ANY)
    assert "6 of the 7 testers" in shaded("overview")[1]


@pytest.mark.parametrize("name", ["W" * 200 + "v2", "a long name in many words " * 9 + "v2"])
def test_a_long_name_fits_and_keeps_its_end(name):
    results = studies.robustness(**SMALL | {"testers": studies.Subject(name, always_accept)}, jobs=1)
    (label,) = results.plot(Figure().add_subplot(), "breaking").get_yticklabels()
    assert label.get_text().endswith("v2")
    assert max(label.get_window_extent().size) / label.figure.dpi < 2


@pytest.mark.parametrize("study", ["robustness", "calibrate", "scaling", "complexity"])
def test_every_plot_goes_onto_the_axes_given_with_labels(study):
    results = studies.load(STORED / study)
    for kind in results.plots:
        ax = Figure().add_subplot()
        assert results.plot(ax, kind) is ax
        assert ax.has_data() and ax.get_xlabel() and ax.get_legend()
        assert ax.get_ylabel() or ax.get_yticklabels()[0].get_text()[0].isalpha()


def test_the_band_is_shaded_and_delta_is_marked():
    results = studies.load(STORED / "robustness")
    ax = results.plot(Figure().add_subplot(), "errors", tester="distance")
    (band,) = ax.patches
    assert (band.get_x(), band.get_width()) == pytest.approx((-0.1, 0.2))
    lines = {line.get_label(): list(line.get_ydata()) for line in ax.lines}
    assert lines["δ = 0.05"] == [0.05, 0.05]
    assert lines["thinned"] == [row["rate"] for row in results.select(case="thinned", noise="total")]
    with pytest.raises(ValueError, match="no rows"):
        results.plot(ax, tester="nope")


@pytest.mark.parametrize(("study", "figures"), [("calibrate", 3), ("scaling", 3)])
def test_a_finished_study_gets_its_report_when_run_again(tmp_path, study, figures):
    shutil.copytree(STORED / study, tmp_path, dirs_exist_ok=True)
    parameters = json.loads((tmp_path / "manifest.json").read_text())["parameters"]
    parameters["methods"] = [method["name"] for method in parameters["methods"]]
    results = getattr(studies, study)(**parameters, seed=7, out=tmp_path, jobs=1)
    page = Page(tmp_path / "report.html")
    assert page.texts[3] == results.findings[0]
    assert [tag for tag, _ in page.tags].count("img") == figures
