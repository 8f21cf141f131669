"""What the CUDA driver says about a GPU."""

import ctypes
from types import SimpleNamespace

import pytest

from runtime.policy.backends import (
    cuda,
)
from tests.support import EXAMPLES


def fake_driver(code, count):
    def get_count(pointer):
        ctypes.cast(pointer, ctypes.POINTER(ctypes.c_int))[0] = count
        return 0

    return lambda: SimpleNamespace(cuInit=lambda flags: code, cuDeviceGetCount=get_count)


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        (lambda: ctypes.CDLL("no-such-driver"), "no NVIDIA driver"),
        (fake_driver(803, 0), "CUDA error 803"),
        (fake_driver(100, 0), "there is no GPU 1: the driver shows 0"),
        (fake_driver(0, 1), "there is no GPU 1: the driver shows 1"),
    ],
)
def test_no_such_gpu_is_exit_3_and_never_the_cpu(cli, monkeypatch, load, cause):
    monkeypatch.setattr(cuda, "_load_driver", load)
    run = cli(EXAMPLES, "--gpu", 1)
    assert (run.exit_code, run.stdout) == (3, "")
    assert cause in run.stderr
