import os
import subprocess
import sys

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")

from hypothesis import HealthCheck, settings

from runtime import Solver
from tests.support import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=["vrp", "hcvrp", "omdcpdp", "ffsp"])
def problem(request):
    """Each problem that has a network."""
    return request.param


@pytest.fixture(scope="session")
def solver():
    return Solver(workers=1)


@pytest.fixture
def command(tmp_path):
    """Run `python -m MODULE ...` as a user would, in an empty folder."""

    def run(module, *arguments, stdin=None, wait=True, **env):
        words = [sys.executable, "-m", module, *map(str, arguments)]
        options = {
            "cwd": tmp_path,
            "env": os.environ | {"PYTHONPATH": str(ROOT)} | env,
            "text": True,
        }
        if not wait:
            return subprocess.Popen(
                words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
            )
        done = subprocess.run(words, input=stdin, capture_output=True, timeout=400, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture
def cli():
    """Run `runtime-solve` in this process, which is faster."""
    from click.testing import CliRunner

    from runtime.cli import main

    def run(*arguments, stdin=None):
        return CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)

    return run
