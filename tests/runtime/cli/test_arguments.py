import pytest


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--resume"], "--out"),
        (["--plot"], "--out"),
        (["--no-search", "--no-policy"], "nothing makes a plan"),
        (["--time-limit", "nan"], "time limit"),
        (["--ignore", "timewindows"], "did you mean 'time-windows'"),
        (["--vehicles", "0"], "vehicles"),
        (["--vehicles", "1000000000"], "limit of 2,000 vehicles"),
        (["--limit", "0"], "limit"),
    ],
)
def test_wrong_usage(cli, folder, flags, cause):
    run = cli(folder, *flags)
    assert (run.exit_code, run.stdout) == (2, "")
    assert cause in run.stderr
