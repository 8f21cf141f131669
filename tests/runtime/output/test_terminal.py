import json

from tests.support import EXAMPLES


def test_the_terminal_shows_what_is_left_out_first(cli, tmp_path):
    made = json.loads((EXAMPLES / "vrp-groceries.json").read_text())
    made["stops"][0]["skills"] = ["crane"]
    done = cli("-", "--out", tmp_path, "--plot", stdin=json.dumps(made))
    assert (done.exit_code, done.stdout.splitlines()[1]) == (0, "Left out: 1")
    assert "1 task is left out" in done.stderr
    assert "left out: no vehicle has" in next(tmp_path.glob("*.plan.csv")).read_text("utf-8-sig")
