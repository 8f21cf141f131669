"""Loading NVIDIA's optional libraries."""

import pytest

from runtime import BackendError
from runtime.policy.backends import nvidia


def test_a_missing_library_names_its_extra():
    with pytest.raises(BackendError, match=r"\.\[trt\]"):
        nvidia.load("no_such_tensorrt", "trt")
