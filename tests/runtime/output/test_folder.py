"""The files that `--out` writes, and `--resume`."""

import csv
import json
import signal

import matplotlib.image
import pytest

from tests.support import EXAMPLES, document, results


def read_csv(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def write_documents(path, *documents):
    path.write_text("\n".join(map(json.dumps, documents)))
    return path


@pytest.mark.slow
def test_the_files_of_each_example(cli, tmp_path):
    printed = results(cli(EXAMPLES, "--out", tmp_path, "--plot", "--json").stdout)
    summary = read_csv(tmp_path / "summary.csv")
    assert [float(row["cost"]) for row in summary] == [result["cost"] for result in printed]
    for row, result in zip(summary, printed, strict=True):
        assert json.loads((tmp_path / row["file"]).read_text()).items() >= result.items()
        calls = result.get("schedule") or [
            visit for route in result["routes"] for visit in route["stops"]
        ]
        lines = read_csv(tmp_path / f"{row['name']}.plan.csv")
        assert sum(bool(line.get("arrival") or line.get("start")) for line in lines) == len(calls)
        assert matplotlib.image.imread(tmp_path / f"{row['name']}.png").std() > 0.05
    assert sorted(path.stem for path in tmp_path.glob("*.geojson")) == [
        "hcvrp-bakery",
        "omdcpdp-lunch",
        "vrp-groceries",
        "vrp-pharmacies",
    ]
    line = json.loads((tmp_path / "hcvrp-bakery.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"][0] == line["coordinates"][-1] == [6.935, 50.948]


def test_our_own_results_are_passed_over_and_inputs_are_never_overwritten(cli, tmp_path):
    source = write_documents(
        tmp_path / "monday.json", json.loads((EXAMPLES / "hcvrp-bakery.json").read_text())
    )
    before = source.read_text()
    for _ in range(2):
        run = cli(tmp_path, "--out", tmp_path, "--json", "--no-search")
        assert (run.exit_code, len(results(run.stdout))) == (0, 1)
    assert run.stderr.count("this is a result") == 4
    assert source.read_text() == before


def test_a_summary_of_the_users_own_is_kept(cli, tmp_path):
    (tmp_path / "summary.csv").write_text("week,revenue\n")
    assert cli(EXAMPLES, "--out", tmp_path).exit_code == 2
    assert (tmp_path / "summary.csv").read_text() == "week,revenue\n"


def test_names_are_neither_paths_nor_shared(cli, tmp_path):
    names = ["../x", "/x", "same", "same", "SAME", "same~2", "nul", "é" * 400, "."]
    source = write_documents(
        tmp_path / "in.json",
        *(document("hcvrp", seed) | {"name": name} for seed, name in enumerate(names)),
    )
    assert cli(source, "--out", tmp_path / "out", "--no-search").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.json", "out"]
    files = [row["file"] for row in read_csv(tmp_path / "out" / "summary.csv")]
    assert len({file.lower() for file in files}) == len(names)
    assert [json.loads((tmp_path / "out" / file).read_bytes())["name"] for file in files] == names


@pytest.mark.slow
def test_text_is_no_formula_and_drives_no_terminal(cli, tmp_path):
    fleet = document("hcvrp", tasks=4) | {"name": "@SUM(A1)"}
    for stop, id_ in zip(
        fleet["stops"], ["=1+1", "-2", "$\\x$\x1b[2J", 'Köln, "Süd"'], strict=True
    ):
        stop["id"] = id_
    run = cli(write_documents(tmp_path / "in.json", fleet), "--out", tmp_path / "out", "--plot")
    assert "\\x1b[2J" in run.stdout
    ids = {row["id"] for row in read_csv(next((tmp_path / "out").glob("*.plan.csv")))}
    assert {"'=1+1", "'-2", 'Köln, "Süd"'} <= ids
    assert read_csv(tmp_path / "out" / "summary.csv")[0]["name"] == "'@SUM(A1)"


def test_resume_solves_only_what_is_missing_damaged_or_changed(cli, tmp_path):
    fleets = [document("hcvrp", seed) for seed in range(4)]
    flags = (write_documents(tmp_path / "in.json", *fleets), "--out", tmp_path / "out", "--json")
    first = results(cli(*flags).stdout)
    (tmp_path / "out" / "in-1.json").unlink()
    damaged = tmp_path / "out" / "in-2.json"
    damaged.write_bytes(damaged.read_bytes()[:200])
    write_documents(tmp_path / "in.json", *fleets[:2], document("hcvrp", 9), fleets[3])
    second = results(cli(*flags, "--resume").stdout)
    assert [before == after for before, after in zip(first, second, strict=True)] == [
        False,
        False,
        False,
        True,
    ]
    assert second[1]["cost"] == pytest.approx(first[1]["cost"])
    assert len(read_csv(tmp_path / "out" / "summary.csv")) == 4


@pytest.mark.slow
def test_a_killed_batch_resumes(cli, command, tmp_path):
    source = write_documents(tmp_path / "in.json", *(document("hcvrp", seed) for seed in range(30)))
    flags = (source, "--out", tmp_path / "out", "--json")
    process = command("runtime", *flags, "--time-limit", 0.5, wait=False)
    finished = results(process.stdout.readline() + process.stdout.readline())
    process.send_signal(signal.SIGKILL)
    process.communicate()
    resumed = results(cli(*flags, "--resume", "--no-search").stdout)
    assert (resumed[:2], len(resumed)) == (finished, 30)
