import json

import pytest

from tests.support import document, results, true_cost


def test_standard_input(cli, problem):
    instance = document(problem)
    (result,) = results(cli("-", "--json", stdin=json.dumps(instance)).stdout)
    assert true_cost(instance, result) == pytest.approx(result["cost"])


def test_a_bad_file_does_not_stop_the_others_and_unrelated_ones_are_passed_over(cli, folder):
    (folder / "day3.json").write_text('{"problem": "hcvrp", "stops": [')
    (folder / "notes.txt").write_text("Ring the garage.\n")
    (folder / "config.json").write_text('{"theme": "dark"}')
    (folder / "logo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    run = cli(folder, folder / "absent.json", "--json")
    lines = results(run.stdout)
    assert run.exit_code == 2
    assert [line["name"] for line in lines] == ["day1", "day2", "day3", "day10", "absent"]
    assert ["error" in line for line in lines] == [False, False, True, False, True]
    assert "day3.json: line 1" in lines[2]["error"]
    assert run.stderr.count("passed over") == 3
