import pytest
import torch

from runtime import BackendError
from train import checkpoint
from train.checkpoint import Card
from train.problems import SPECS

pytestmark = pytest.mark.slow


def test_pickles_and_newer_formats_are_refused(tmp_path):
    torch.save({"weight": torch.zeros(1)}, tmp_path / "pickled")
    with pytest.raises(BackendError, match="not written by this trainer"):
        checkpoint.load_policy(tmp_path / "pickled")
    network = SPECS["hcvrp"].presets["cpu"].network
    checkpoint.write(tmp_path / "newer", Card("hcvrp", network, [], format=99), {})
    with pytest.raises(BackendError, match="newer"):
        checkpoint.load_policy(tmp_path / "newer")
