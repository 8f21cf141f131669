import json
import re

import numpy as np
import pytest

from runtime import InputError, Solver, read
from runtime.formats import from_mapping
from runtime.problems import PROBLEMS, network_name
from tests import fleets, shops
from tests.support import document, instance
from tests.train.support import train
from train import checkpoint
from train.user_dataset import UserDataset

pytestmark = pytest.mark.slow

QUICK = ("--steps", 2, "--batch", 2, "--samples", 2, "--validation-size", 4)


def at_one_depot(seed):
    return from_mapping(document("hcvrp", seed, tasks=20) | {"depot": {"x": 5, "y": 5}})


def test_days_are_mixed_and_those_kept_aside_never_are():
    days = UserDataset([at_one_depot(seed) for seed in range(10)], "days", None)
    assert (days.problem, len(days.training), len(days.held_out)) == ("hcvrp", 8, 2)
    day_of = {stop.x: index for index, day in enumerate(days.training) for stop in day.stops}
    rng = np.random.default_rng(0)
    for made in (each for _ in range(20) for each in days.resample(rng, 3, 100)):
        assert len({day_of[stop.x] for stop in made.stops}) > 1
    assert {each.shape[1] <= 10 for each in days.resample(rng, 3, 10)} == {True}


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: document("hcvrp", seed, matrix=True),
        lambda seed: document("omdcpdp", seed),
        lambda seed: fleets.document(seed, 5, 2, 3),
        lambda seed: shops.document(seed, 5),
    ],
)
def test_any_days_give_batches_of_one_shape(make):
    instances = [from_mapping(make(seed)) for seed in range(12)]
    days, rng = UserDataset(instances, "days", network_name(instances[0])), np.random.default_rng(0)
    for _ in range(30):
        batch = days.resample(rng, 4, 100)
        assert len({(network_name(e), PROBLEMS[days.problem].shape(e)) for e in batch}) == 1


def test_too_few_days_and_mixed_problems_are_refused():
    with pytest.raises(InputError, match="at least 2"):
        UserDataset([instance("hcvrp")], "days", None)
    with pytest.raises(InputError, match="1 of hcvrp, 1 of ffsp.*--problem"):
        UserDataset([instance("hcvrp"), instance("ffsp")], "days", None)


def test_a_folder_of_tables_is_trained_on_and_compared(tmp_path):
    (tmp_path / "days").mkdir()
    for day in range(5):
        rows = [
            f"{s.id or n},{s.x},{s.y},{s.demand}" for n, s in enumerate(at_one_depot(day).stops, 1)
        ]
        (tmp_path / "days" / f"{day}.csv").write_text(
            "\n".join(["id,x,y,zork", "depot,5,5,0", *rows])
        )
    reading = ("--vehicles", 2, "--capacity", 20, "--column", "demand=zork")
    done = train("--data", tmp_path / "days", "--out", tmp_path / "run", *reading, *QUICK)
    before = float(re.search(r"1 day\(s\) kept aside: mean cost (\S+) before", done.stdout)[1])
    days = read(tmp_path / "days", vehicles=2, capacity=20, column={"demand": "zork"})
    (aside,) = UserDataset(days, "", None).held_out
    assert before == pytest.approx(Solver().solve(aside, search=False).cost, rel=1e-3)
    _, card = checkpoint.load_policy(tmp_path / "run" / checkpoint.WEIGHTS)
    assert "--data DAYS" in card.runs[-1].command and str(tmp_path) not in card.runs[-1].command
    again = train("--resume", "--out", tmp_path / "run")
    assert again.exit_code == 2 and "with --data" in again.stderr


@pytest.mark.parametrize("make", [fleets.document, shops.document])
def test_days_with_rules_train(tmp_path, make):
    made = [make(seed) for seed in range(6)]
    (tmp_path / "days.jsonl").write_text("\n".join(map(json.dumps, made)))
    problem = network_name(from_mapping(made[0]))
    done = train(
        "--data", tmp_path / "days.jsonl", "--problem", problem, "--out", tmp_path / "run", *QUICK
    )
    assert done.exit_code == 0 and "kept aside" in done.stdout


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--column", "zork"), "--column takes FIELD=TITLE"),
        (("--ignore", "skills, zork"), "cannot ignore 'zork'"),
    ],
)
def test_reading_options_are_understood_as_the_solver_does(tmp_path, option, message):
    done = train("--data", tmp_path, *option)
    assert done.exit_code == 2 and message in done.stderr
