"""Questions to the CUDA driver: is there such a GPU, and which? They need no optional package."""

import ctypes
import sys

from runtime.errors import BackendError

_SUCCESS = 0  # CUDA_SUCCESS
_NO_DEVICE = 100  # CUDA_ERROR_NO_DEVICE
_CAPABILITY_MAJOR = 75  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR
_CAPABILITY_MINOR = 76  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR
_TURING_CAPABILITY = (7, 5)
_MIN_DRIVER = {12: 525, 13: 580}  # By CUDA's major version.


def check_gpu(index: int) -> str:
    """Give the name of a GPU, or raise an error that says why it cannot be used."""
    alternative = "or leave out --gpu to use the CPU"
    try:
        driver = _load_driver()
    except OSError:
        raise BackendError(
            f"GPU {index} cannot be used: no NVIDIA driver was found. Install one and check it "
            f"with `nvidia-smi`, {alternative}"
        ) from None
    num_gpus = ctypes.c_int(0)
    code = driver.cuInit(0)
    if code == _SUCCESS:
        code = driver.cuDeviceGetCount(ctypes.byref(num_gpus))
    if code not in (_SUCCESS, _NO_DEVICE):
        raise BackendError(
            f"GPU {index} cannot be used: the NVIDIA driver fails with CUDA error {code}. "
            f"Check it with `nvidia-smi`, {alternative}"
        )
    if index >= num_gpus.value:
        raise BackendError(
            f"there is no GPU {index}: the driver shows {num_gpus.value}, counted from 0. "
            f"List them with `nvidia-smi -L`, {alternative}"
        )
    device = ctypes.c_int(0)
    name = ctypes.create_string_buffer(256)
    driver.cuDeviceGet(ctypes.byref(device), index)
    driver.cuDeviceGetName(name, len(name), device)
    return name.value.decode(errors="replace")


def check_driver(needed_major: int) -> None:
    """Refuse a driver that is too old for libraries built with this major version of CUDA."""
    version = _query_driver("cuDriverGetVersion")  # 12080 is 12.8.
    major = version // 1000
    minor = version % 1000 // 10
    if major >= needed_major:
        return
    advice = "Update the driver"
    if needed_major in _MIN_DRIVER:
        advice += f" to {_MIN_DRIVER[needed_major]} or later"
    raise BackendError(
        f"the NVIDIA driver supports CUDA {major}.{minor}, and the libraries need CUDA "
        f"{needed_major}. {advice}, or leave out --gpu"
    )


def is_turing(index: int) -> bool:
    """Whether a GPU that `check_gpu` has found is of compute capability 7.5."""
    device = _query_driver("cuDeviceGet", index)
    major = _query_driver("cuDeviceGetAttribute", _CAPABILITY_MAJOR, device)
    minor = _query_driver("cuDeviceGetAttribute", _CAPABILITY_MINOR, device)
    return (major, minor) == _TURING_CAPABILITY


def _load_driver() -> ctypes.CDLL:
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")


def _query_driver(function: str, *arguments: int) -> int:
    """Call a function of the driver that writes a number to its first parameter."""
    value = ctypes.c_int(0)
    getattr(_load_driver(), function)(ctypes.byref(value), *arguments)
    return value.value
