import pytest

from tests.support import EXAMPLES


@pytest.mark.slow
def test_every_example_is_solved(cli):
    run = cli(EXAMPLES)
    assert run.exit_code == 0
    assert all(path.stem in run.stdout for path in EXAMPLES.glob("*.*"))
    assert "mean of 4" in run.stdout


def test_one_instance_shows_its_plan(cli):
    assert "Vehicle cargo-bike" in cli(EXAMPLES / "hcvrp-bakery.json").stdout
    assert "Machine laser" in cli(EXAMPLES / "ffsp-metal-shop.json").stdout


@pytest.mark.slow
def test_nothing_is_written_without_out(command, folder, tmp_path):
    assert command("runtime", folder, "--no-search").returncode == 0
    assert len(list(tmp_path.rglob("*"))) == 4
