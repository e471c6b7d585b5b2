import csv
import json
import shutil
import sys
from pathlib import Path

import pytest

from disttest import studies
from tests.studies import stored_testers
from tests.studies.helpers import SMALL, always_accept, files_in

STORED = Path(__file__).parent / "version-1"


def run(out, **changes):
    return studies.robustness(**SMALL | {"out": out, "report": False, "jobs": 1} | changes)


def interrupt(out, after, **changes):
    def progress(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(out, progress=progress, **changes)


def edit_manifest(out, **changes):
    path = out / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_results_load_back_equal(tmp_path):
    assert run(tmp_path) == studies.load(tmp_path) == run(None)
    assert set(files_in(tmp_path)) == {"manifest.json", "results.csv"}


@pytest.mark.parametrize("folder", ["robustness", "own-testers", "calibrate", "scaling", "complexity"])
def test_a_stored_study_loads_whole(folder):
    results, study = studies.load(STORED / folder), folder.replace("own-testers", "robustness")
    with (STORED / folder / "results.csv").open(encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    assert (results.study, results.seed, results.parameters["trials"]) == (study, 7, 4)
    for line, row in zip(lines, results.rows, strict=True):
        assert list(line) == list(row)
        for name, value in row.items():
            assert line[name] == "" if value is None else type(value)(line[name]) == value
    assert results.findings
    assert results.summary


def test_a_grid_of_the_first_release_says_where_each_tester_held_and_that_it_was_not_searched():
    results = studies.load(STORED / "own-testers")
    assert results.held == {"plug-in": (-0.15, 0.2), "shifted": (-0.2, 0.15)}
    assert [point["measured"] for point in results.summary["Breaking points"]] == [0.2, 0.2]
    assert "on a grid alone" in str(results)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the stored fingerprints are of its bytecode")
def test_the_first_releases_testers_are_recognised_and_no_others(tmp_path):
    shutil.copytree(STORED / "own-testers", tmp_path, dirs_exist_ok=True)
    before, study = files_in(tmp_path), stored_testers.STUDY | {"etas": None}
    assert run(tmp_path, **study) == studies.load(STORED / "own-testers")
    other = stored_testers.subject("shifted", stored_testers.Shifted(0.06))
    with pytest.raises(ValueError, match="'shifted' is not known to have the same code and values"):
        run(tmp_path, **study | {"testers": [stored_testers.TESTERS[0], other]})
    assert files_in(tmp_path) == before


def test_a_newer_format_is_refused(tmp_path):
    shutil.copytree(STORED / "robustness", tmp_path, dirs_exist_ok=True)
    edit_manifest(tmp_path, version=2)
    for use in (studies.load, run):
        with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
            use(tmp_path)


def test_a_journal_cut_short_resumes_from_its_whole_lines(tmp_path):
    run(tmp_path / "whole")
    interrupt(tmp_path / "cut", 10)
    with pytest.raises(ValueError, match="not finished"):
        studies.load(tmp_path / "cut")
    journal = tmp_path / "cut" / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-9])
    interrupt(tmp_path / "cut", 12)
    seen = []
    results = run(tmp_path / "cut", progress=lambda done, total: seen.append(done))
    assert seen == list(range(12, len(results.rows) + 1))
    assert files_in(tmp_path / "cut") == files_in(tmp_path / "whole")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "its seed is 0, not 1"),
        ({"trials": 4}, "its trials is 3, not 4"),
        ({"table": [1, 2, 4]}, "differ in table"),
        ({"testers": always_accept}, "differ in testers"),
    ],
)
def test_a_different_study_is_refused_untouched(tmp_path, changes, message):
    run(tmp_path, table=[1, 2, 3])
    before = files_in(tmp_path)
    with pytest.raises(ValueError, match=f"holds a different study.*{message}"):
        run(tmp_path, **{"table": [1, 2, 3]} | changes)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("name", ["results.csv", "report.html", "errors.png", "manifest.json"])
def test_foreign_files_are_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises((FileExistsError, ValueError), match=name):
        run(tmp_path)
    assert files_in(tmp_path) == {name: b"mine"}


def test_other_files_may_share_the_directory(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    run(tmp_path)
    assert files_in(tmp_path)["notes.txt"] == b"mine"


def test_cells_from_two_versions_are_never_mixed(tmp_path):
    interrupt(tmp_path, 3)
    edit_manifest(tmp_path, software={"numpy": "1.0"})
    with pytest.raises(ValueError, match=r"begun with numpy 1\.0"):
        run(tmp_path)


@pytest.mark.parametrize("keep", [0, 20, 400])
def test_damaged_results_are_refused(tmp_path, keep):
    run(tmp_path)
    (tmp_path / "results.csv").write_bytes((tmp_path / "results.csv").read_bytes()[:keep])
    with pytest.raises(ValueError, match="is damaged"):
        studies.load(tmp_path)


def test_a_search_stopped_midway_resumes_to_the_same_files(tmp_path):
    search = stored_testers.STUDY | {"etas": None}
    cells = len(run(tmp_path / "whole", **search).rows)
    interrupt(tmp_path / "cut", cells - 5, **search)
    seen = []
    run(tmp_path / "cut", **search, progress=lambda done, total: seen.append(done))
    assert seen == list(range(cells - 5, cells + 1))
    assert files_in(tmp_path / "cut") == files_in(tmp_path / "whole")


def test_a_second_run_is_kept_out_while_the_first_goes_on(tmp_path):
    def progress(done, total):
        if done in (0, total):
            before = files_in(tmp_path)
            for seed in (0, 1):
                with pytest.raises(ValueError, match="in use by another run"):
                    run(tmp_path, seed=seed)
            assert files_in(tmp_path) == before

    assert run(tmp_path, progress=progress) == studies.load(tmp_path) == run(None)
