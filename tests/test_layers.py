"""Each layer imports only what it may."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def imports(folder):
    nodes = [
        node for path in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return names | {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}


def test_reductions_stands_alone():
    packages = {name.partition(".")[0] for name in imports("reductions")} - sys.stdlib_module_names
    assert packages == {"numpy", "scipy", "attrs", "reductions"}


def test_testers_see_no_source_file_or_exact_answer():
    names = imports("disttest/testers")
    assert {name for name in names if name.startswith("reductions.sources")} == {
        "reductions.sources.items",
        "reductions.sources.catalogue",
    }
    assert all(name.startswith("disttest.testers") for name in names if name.startswith("disttest"))


def test_routes_and_checks_know_no_job():
    names = imports("disttest/routes") | imports("disttest/audit") | imports("disttest/core")
    assert not any(name.startswith("disttest.jobs") for name in names)


def test_no_check_takes_a_route_or_runs_the_engine():
    above = (
        "disttest.routes",
        "disttest.core.job",
        "reductions.estimators.engine",
        "reductions.estimators.planner",
    )
    assert not any(name.startswith(above) for name in imports("disttest/audit"))
