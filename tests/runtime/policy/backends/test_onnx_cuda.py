"""ONNX Runtime's CUDA provider."""

import pytest

from runtime import BackendError
from runtime.policy.backends import onnx_cuda
from runtime.policy.manifest import load_model
from tests.runtime.policy.backends.machine import has_gpu


@pytest.mark.skipif(has_gpu(), reason="needs a machine without a GPU")
def test_the_real_cuda_provider_is_not_left_to_fall_back(capfd):
    with pytest.raises(BackendError, match="pip"):
        onnx_cuda.OnnxCudaBackend(load_model("hcvrp"), 0)
    output = capfd.readouterr()
    assert (output.out, "plugin EP" in output.err) == ("", False)
