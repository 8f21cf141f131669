import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.slow
def test_the_entry_point_loads_without_numpy():
    """Otherwise the thread counts would be set too late, and `--help` would be slow."""
    script = "import sys; from runtime.cli import main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
