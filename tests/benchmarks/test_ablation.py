import pytest

pytestmark = pytest.mark.slow


def test_the_table_comes_out_and_plans_are_saved(capsys, tmp_path):
    from benchmarks import ablation  # Imports PyTorch.

    ablation.run("priority", ["first"], "omdcpdp", num_updates=1, num_seeds=2, save_folder=tmp_path)
    assert "| first |" in capsys.readouterr().out
    assert (tmp_path / "omdcpdp" / "n50_m10.priority-first-1.jsonl").is_file()
