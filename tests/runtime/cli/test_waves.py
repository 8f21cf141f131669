import json

import pytest

from runtime.cli import replay
from tests import waves

WAVES = "0,60,120,180"


@pytest.fixture
def past(tmp_path):
    (tmp_path / "past").mkdir()
    for number, day in enumerate(waves.past(2, per_wave=6)):
        (tmp_path / "past" / f"day{number}.json").write_text(json.dumps(day))
    return tmp_path / "past"


def test_waves_chain_through_a_table(cli, tmp_path, past):
    today, earlier = tmp_path / "today.json", []
    for now in waves.WAVES:
        today.write_text(json.dumps(waves.known_at(waves.day(0, per_wave=6), now)))
        out = tmp_path / str(now)
        done = cli(today, "--history", past, "--waves", WAVES, "--now", now, "--out", out, *earlier)
        assert done.exit_code == 0, done.output
        earlier = ["--from", out / "today.plan.csv"]
    assert "held until" in (tmp_path / "0" / "today.plan.csv").read_text()
    assert "Sent with this wave" in done.output
    assert cli(today, "--check", out / "today.json").exit_code == 0


def test_replay_plays_each_day_in_three_ways(cli, past):
    lines = cli(past, "--replay", "--waves", WAVES, "--json").stdout.splitlines()
    days = [json.loads(line) for line in lines]
    assert [day["name"] for day in days] == ["day0", "day1"]
    for result in (day[way] for day in days for way in ("at_once", "plain", "model")):
        visits = [visit for route in result["routes"] for visit in route["stops"]]
        assert sum(visit["kind"] == "stop" for visit in visits) == 24


def test_replay_takes_one_table_of_several_days_and_plans_it_for_cost(cli, tmp_path):
    rows = [
        f"{day}-{hour},{hour},{day},1,2030-02-{day} {hour:02}:10,2030-02-{day} 16:00"
        for day in (20, 21)
        for hour in range(7, 11)
    ]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["id,x,y,demand,release,window end", *rows]))
    fleet = "--vehicles", 3, "--capacity", 5, "--depot", "0,0"
    done = cli(path, *fleet, "--replay", "--waves", "08:00,09:00,10:00,11:00", "--json")
    days = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(day["name"], day["stops"]) for day in days] == [("2030-02-20", 4), ("2030-02-21", 4)]
    assert [day["model"]["unassigned"] for day in days] == [[], []]


def test_replay_gives_no_saving_where_the_ways_serve_unlike_numbers():
    assert replay._saving(replay._Totals(100, 0), replay._Totals(90, 0)) == "10.0%"
    assert replay._saving(replay._Totals(100, 5), replay._Totals(110, 0)) == "serves 5 more"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--replay"], "--replay needs --waves"),
        (["--waves", WAVES], "--waves needs --now"),
        (["--waves", WAVES, "--replay", "--now", 0], "--now does not go with --replay"),
        (["--waves", WAVES, "--replay"], "two days or more"),
        (["--waves", WAVES, "--now", 0, "--history", "missing"], "a past day cannot be read"),
    ],
)
def test_wrong_usage_is_named(cli, past, flags, words):
    done = cli(past / "day0.json", *flags)
    assert (done.exit_code, words in done.output) == (2, True), done.output
