import pytest
import torch

from train.soap import Soap

pytestmark = pytest.mark.slow


def test_soap_beats_adam_on_a_skewed_problem():
    torch.manual_seed(0)
    inputs = torch.randn(200, 8) * torch.logspace(0, -2, 8) @ torch.linalg.qr(torch.randn(8, 8)).Q
    targets, losses = inputs @ torch.randn(8, 8), []
    for kind in (Soap, torch.optim.Adam):
        weight = torch.zeros(8, 8, requires_grad=True)
        optimiser = kind([weight], betas=(0.9, 0.98))
        for step in range(150):
            optimiser.param_groups[0]["lr"] = 0.06 * (1 - step / 150)
            optimiser.zero_grad()
            (loss := (inputs @ weight - targets).square().mean()).backward()
            optimiser.step()
        losses.append(loss.item())
    assert losses[0] < 0.75 * losses[1]
