"""An error in a user's function names the function, the cell and the line."""

import inspect
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from disttest import studies
from disttest.cli import main
from tests.studies import helpers
from tests.studies.helpers import SMALL, exiting, missing_key, unpicklable


def line_of(function):
    return f"{helpers.__file__}, line {inspect.getsourcelines(function)[1] + 1}"


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("tester", "how"),
    [(missing_key, "KeyError: 'k'"), (unpicklable, "Stubborn: 1 of 2"), (exiting, "SystemExit: 1")],
)
def test_the_command(tmp_path, tester, how, jobs):
    name = tester.__name__
    options = [f"--tester=tests.studies.helpers:{name}", "--eta=0.1", "--no-report", f"--jobs={jobs}"]
    result = CliRunner().invoke(main, ["robustness", f"--out={tmp_path}", *options])
    assert result.exit_code == 2
    cell = r"\(model 'revealing', case '[a-z ]+', noise '\w+', eta 0\.1\)"
    place = re.escape(line_of(tester))
    assert re.match(
        f"error: the tester '{name}' failed in the cell {cell}, at {place}: .*{how}", result.stderr
    )


def test_the_error_itself_is_the_cause_or_comes_from_a_worker_as_a_note():
    with pytest.raises(ValueError, match="missing_key") as caught:
        studies.robustness(**SMALL | {"testers": missing_key}, jobs=1)
    assert isinstance(caught.value.__cause__, KeyError)
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="SystemExit") as caught:
        studies.robustness(**SMALL | {"testers": exiting}, executor=pool)
    assert "sys.exit(1)" in caught.value.__notes__[0]


def test_an_error_inside_a_library_is_placed_at_the_users_line():
    with pytest.raises(ValueError, match=rf"test_failures\.py, line {inspect.currentframe().f_lineno + 1}: "):
        studies.robustness(**SMALL | {"testers": lambda oracle, *rest: re.compile("(")}, jobs=1)


@pytest.mark.parametrize("study", [studies.calibrate, studies.scaling])
def test_an_estimator(study):
    with pytest.raises(ValueError, match=r"the method '<lambda>' failed .*, line \d+: KeyError: 'k'"):
        study(methods=lambda meter, epsilon, delta: {}["k"])


def test_a_module_that_exits_as_it_loads(tmp_path, monkeypatch):
    (tmp_path / "hasty.py").write_text("import sys\nsys.exit(1)\n")
    monkeypatch.syspath_prepend(tmp_path)
    result = CliRunner().invoke(main, ["robustness", f"--out={tmp_path}", "--tester=hasty:tester"])
    assert result.exit_code == 2
    assert "hasty.py, line 2: SystemExit" in result.stderr
