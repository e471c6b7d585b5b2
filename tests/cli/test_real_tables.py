"""The command on public files with known answers."""

import json

import pytest

import disttest as dt

#: W, entropy, distance to uniform, and another file with the distance to it.
KNOWN = {
    "en_50k_2018.txt": (725_119_374, 6.568496, 0.850362, "en_50k_2016.txt", 0.059250),
    "en_50k_2016.txt": (529_114_251, 6.605267, 0.848144, "en_50k_2018.txt", 0.059250),
    "ru_50k_2018.txt": (144_780_175, 7.502866, 0.746862, "ru_50k_2018.txt", 0.0),
    "yob2016.txt": (3_662_277, 8.003017, 0.750126, "yob2017.txt", 0.062099),
}


@pytest.fixture(scope="module")
def tables(data):
    return {name: dt.read_table(data / name) for name in (*KNOWN, "yob2017.txt")}


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("access", ["proportional", "hybrid", "dual"])
@pytest.mark.parametrize("unknown", [[], ["--unknown-size"]])
def test_known_answers(run, tables, monkeypatch, name, access, unknown):
    monkeypatch.setattr("disttest.cli.inputs.read_table", lambda path, **options: tables[path])
    total, entropy, to_uniform, other, to_other = KNOWN[name]

    def answer(*arguments):
        options = ["--access", access, *unknown, "--epsilon", 0.25, "--delta", 1e-3, "--seed", 0, "--json"]
        result = run(*arguments, *options)
        return json.loads(result.stdout or "null"), result.stderr

    for arguments, truth in (
        (["total", name], total),
        (["entropy", name], entropy),
        (["distance", name, other], to_other),
        *([] if unknown else [(["distance", name, "uniform"], to_uniform)]),
    ):
        found, notes = answer(*arguments)
        assert found["interval"]["low"] <= truth + 1e-6 and truth - 1e-6 <= found["interval"]["high"]
        assert float(notes.split()[1].replace(",", "")) == pytest.approx(truth, abs=1e-6)
    assert answer("identity", name, name)[0]["verdict"] == "accept"
    found, notes = answer("uniformity", name)
    is_refused = unknown and access == "proportional"
    assert "needs the exact number" in notes if is_refused else found["verdict"] == "reject"


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize(("tolerance", "epsilon", "status"), [(0.06, 0.05, 0), (0.025, 0.03, 1)])
def test_the_tolerant_test_on_the_english_lists(run, data, method, tolerance, epsilon, status):
    options = ["--tolerance", tolerance, "--epsilon", epsilon, "--method", method, "--seed", 0]
    assert run("identity", data / "en_50k_2018.txt", data / "en_50k_2016.txt", *options).exit_code == status


@pytest.mark.parametrize("access", ["proportional", "hybrid"])
@pytest.mark.parametrize(
    ("name", "vertices", "edges"),
    [
        ("CA-GrQc.txt", 5242, 14_484),
        ("email-Eu-core.txt", 1005, 16_064),
        ("USpowerGrid_4941.mtx", 4941, 6594),
    ],
)
def test_real_graphs(run, data, access, name, vertices, edges):
    for more, truth in (([], edges), (["--average-degree"], 2 * edges / vertices)):
        result = run("edges", data / name, *more, "--access", access, "--delta", 1e-4, "--seed", 0, "--json")
        assert json.loads(result.stdout)["estimate"] == pytest.approx(truth, rel=0.1)
