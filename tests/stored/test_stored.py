"""What users stored must open in every later version. Never write these archives again.

Each holds, for both architectures and each problem of its time, a tiny training run, its export,
and the `--out` folder of that model's greedy plans. From release 512838d on, an archive also has
the examples with their results. A new format version gets an archive of its own.
`record-1.zip` has a fleet's and a shop's day under way. `days-of-0.1.jsonl` has such days without
a record. `mapping-1.zip` has tables with their mappings, and the instances that those gave.
`store-1.zip` has the page's store, with a day under way.
"""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from export.verify import in_torch
from runtime import Solver, check, read
from runtime.formats.writer import to_json
from runtime.model import record
from runtime.policy import manifest
from runtime.policy.backends.probe import EXACT, Probe
from tests.desks import Session, orders
from train import __main__ as train_command
from train import checkpoint

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
PROBLEMS_IN = {
    "format-1": ["hcvrp", "omdcpdp", "ffsp"],
    "release-512838d": ["hcvrp", "omdcpdp", "ffsp", "vrp"],
}
each_model = pytest.mark.parametrize(
    ("archive", "name"),
    [(archive, name) for archive, names in PROBLEMS_IN.items() for name in names],
)


def unpack(archive, folder):
    shutil.unpack_archive(HERE / f"{archive}.zip", folder)
    return folder


def results_in(folder):
    return {path.name: json.loads(path.read_text()) for path in folder.glob("*.json")}


@pytest.fixture(params=["compact", "paper"])
def stored(request, archive, tmp_path):
    """The folder of one architecture in the unpacked `archive`."""
    return unpack(archive, tmp_path) / request.param


@pytest.fixture
def examples(tmp_path):
    return unpack("release-512838d", tmp_path) / "examples"


def test_each_format_version_has_an_archive():
    newest = max(manifest.FORMAT, checkpoint.FORMAT)
    assert {f"format-{version}" for version in range(1, newest + 1)} <= PROBLEMS_IN.keys()


@each_model
def test_an_exported_model_gives_the_plan_that_it_gave(stored, name):
    (instance,) = read(stored.parent / "instances" / f"{name}.json")
    result = Solver(artifacts=stored / "exported").solve(instance, search=False)
    then = json.loads((stored / "results" / f"{name}.json").read_text())
    assert (result.cost, result.steps) == (pytest.approx(then["cost"]), then["steps"])


@each_model
def test_weights_give_the_answers_that_they_gave(stored, name):
    folder = stored / "exported" / name
    probe = Probe.from_bytes((folder / "probe.npz").read_bytes())
    policy, _ = checkpoint.load_policy(folder / checkpoint.WEIGHTS)
    assert probe.disagreement(SimpleNamespace(encoded=in_torch(policy)), EXACT) is None


@each_model
def test_a_run_resumes(stored, name):
    run = stored / "runs" / name
    flags = ["--resume", "--out", str(run), "--steps", "61", "--validation-size", "1"]
    done = CliRunner().invoke(train_command.main, flags, catch_exceptions=False)
    progress, _ = checkpoint.read(run / checkpoint.CHECKPOINT, checkpoint.Progress)
    assert (done.exit_code, progress.step) == (0, 61)


@pytest.mark.parametrize("archive", PROBLEMS_IN)
def test_results_are_kept_by_a_resumed_batch(archive, stored, cli):
    out = stored / "results"
    then = results_in(out)
    done = cli(stored.parent / "instances", "--out", out, "--resume", "--no-search")
    assert (done.exit_code, len(then), results_in(out)) == (0, len(PROBLEMS_IN[archive]), then)


def test_the_examples_results_are_kept_by_a_resumed_batch(examples, cli):
    out = examples / "results"
    then = results_in(out)
    done = cli(examples / "instances", "--out", out, "--resume", "--no-search")
    assert (done.exit_code, len(then), results_in(out)) == (0, 12, then)


@pytest.mark.parametrize("suffix", [".json", ".plan.csv"])
def test_a_stored_plan_passes_the_check_at_its_cost(examples, suffix):
    for instance in read(examples / "instances"):
        then = json.loads((examples / "results" / f"{instance.name}.json").read_text())
        checked = check(instance, examples / "results" / f"{instance.name}{suffix}")
        assert (checked.violations, checked.cost) == ([], pytest.approx(then["cost"]))


@pytest.mark.parametrize("name", ["vrp-groceries", "ffsp-paint-orders"])
@pytest.mark.parametrize("suffix", [".json", ".plan.csv"])
def test_a_stored_record_opens_whole_and_goes_on(solver, tmp_path, name, suffix):
    folder = unpack(f"record-{record.FORMAT}", tmp_path)
    (day,) = read(folder / "instances" / f"{name}.json")
    then = json.loads((folder / "results" / f"{name}.json").read_text())
    result = solver.solve(
        day, start=folder / "results" / f"{name}{suffix}", now=then["record"]["now"]
    )
    now = json.loads(json.dumps(result.to_dict()))
    assert (now["record"], now["earlier_cost"]) == (then["record"], pytest.approx(then["cost"]))


@pytest.mark.parametrize("folder", ["results", "replanned"])
@pytest.mark.parametrize("suffix", [".json", ".plan.csv"])
def test_a_stored_plan_is_a_start_for_planning_again(examples, solver, folder, suffix):
    (day,) = read(examples / "instances" / "vrp-groceries.json")
    then = json.loads((examples / folder / "vrp-groceries.json").read_text())
    result = solver.solve(day, start=examples / folder / f"vrp-groceries{suffix}", now=620)
    assert (result.unassigned, result.earlier_cost) == ([], pytest.approx(then["cost"]))
    assert result.cost <= then["cost"] + 1e-6


def test_a_stored_mapping_gives_its_instance(tmp_path):
    shutil.unpack_archive(HERE / "mapping-1.zip", tmp_path)
    mappings = sorted(tmp_path.glob("*.toml"))
    assert len(mappings) == 7
    for mapping in mappings:
        (instance,) = read(mapping.with_suffix(""), mapping=mapping)
        (stored,) = read(mapping.with_suffix(".json"))
        assert to_json(instance) == to_json(stored)


def test_the_pages_store_opens_and_its_day_goes_on(tmp_path):
    shutil.unpack_archive(HERE / "store-1.zip", tmp_path)
    session = Session(tmp_path / "desk.sqlite")
    (day,) = session.store.days()
    session.id = day.id
    assert session.result.cost == float((tmp_path / "cost.txt").read_text())
    assert (session.view.now, session.view.is_stale) == ("10:00", False)
    assert list(session.store.fleets()) == ["our vans"]
    session.act("SetTime", now="12:00")
    assert sum(map(len, session.routes().values())) == 13
    assert session.open(tuesday=orders()).needs is None
