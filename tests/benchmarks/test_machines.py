from benchmarks import machines


def test_the_table_comes_out(capsys, tmp_path):
    machines.run(2, None, tmp_path)
    assert "| 30 |" in capsys.readouterr().out
