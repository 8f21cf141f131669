"""Start a tiny training run, through the command or in this process."""

from click.testing import CliRunner

from train import launch
from train.__main__ import main
from train.distributed import DistributedContext

SMOKE = ("--preset", "smoke", "--validation-size", 1)


def trainer_for(folder, **options):
    return launch.start(folder, {"preset": "smoke"} | options, DistributedContext())


def train(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
