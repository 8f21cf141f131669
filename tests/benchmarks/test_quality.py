from benchmarks import quality


def test_the_table_comes_out_and_plans_are_saved(capsys, tmp_path):
    quality.run(["ffsp/j5_m6"], 3, None, tmp_path, search=False)
    assert "| ffsp/j5_m6 | 3 |" in capsys.readouterr().out
    assert len((tmp_path / "ffsp" / "j5_m6.ours.jsonl").read_text().splitlines()) == 3
