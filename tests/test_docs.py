"""The examples in the README and the docs run, and their links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import disttest
import reductions
from disttest import testers
from disttest.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
EXAMPLES = {path.name: path for path in sorted((ROOT / "docs" / "examples").glob("*.py"))}
# It needs torch, so a benchmark runs it. The tests of models run its functions on a tiny network.
del EXAMPLES["language_model.py"]
pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_blocks_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = "\n".join(blocks(page, "python"))
    (tmp_path / "page.py").write_text(script, "utf-8")
    runpy.run_path("page.py", run_name="__main__")
    printed = capsys.readouterr().out
    assert [said for said in re.findall(r"# prints (.*)", script) if said not in printed] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "bash")])
def test_bash_blocks_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = "\n".join(blocks(page, "bash"))
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples_run(example, tmp_path):
    done = subprocess.run([sys.executable, EXAMPLES[example]], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", PAGES[page].read_text("utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_public_name_and_flag_is_documented():
    text = "".join(path.read_text("utf-8") for path in PAGES.values())
    flags = [flag for command in main.commands.values() for option in command.params for flag in option.opts]
    names = [*disttest.__all__, *reductions.__all__, *testers.__all__, *main.commands]
    assert {name for name in names + [flag for flag in flags if flag[0] == "-"] if name not in text} == set()
