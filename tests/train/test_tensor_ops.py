import pytest
import torch

from train.tensor_ops import MASK_VALUE, k_nearest

pytestmark = pytest.mark.slow


def test_nearest_marks_what_is_masked_or_missing():
    low, index, real = k_nearest(torch.tensor([[2.0, MASK_VALUE, 1.0]]), 4)
    assert real.tolist() == [[True, True, False, False]]
    assert (low[real].tolist(), index.tolist()) == ([1, 2], [[2, 0, 0, 0]])
