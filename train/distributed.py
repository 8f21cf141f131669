"""Distributed training: the processes that `torchrun` started, or else this one alone."""

import os
import platform
from pathlib import Path

import torch
from torch import distributed, nn
from torch.nn.parallel import DistributedDataParallel

from runtime.errors import BackendError


class DistributedContext:
    """This process's rank and device, and the collective operations that training needs."""

    def __init__(self, device: str = "cpu") -> None:
        self.rank = int(os.getenv("RANK", "0"))
        self.world_size = int(os.getenv("WORLD_SIZE", "1"))
        self.device = torch.device("cpu")
        if device == "cuda":
            if not torch.cuda.is_available():
                raise BackendError("--device cuda: PyTorch finds no usable GPU. Use --device cpu")
            self.device = torch.device("cuda", int(os.getenv("LOCAL_RANK", "0")))
            torch.cuda.set_device(self.device)
        if self.world_size > 1:
            distributed.init_process_group("nccl" if device == "cuda" else "gloo")

    @property
    def is_main_process(self) -> bool:
        """Whether this is the one process that validates, reports and writes."""
        return self.rank == 0

    def wrap(self, module: nn.Module) -> nn.Module:
        """Wrap a module so that its gradients are averaged over the processes."""
        if self.world_size == 1:
            return module
        # A recipe can leave parts unused, such as the critic.
        return DistributedDataParallel(module, find_unused_parameters=True)

    def all_reduce_max(self, *values: float) -> list[float]:
        """Return each value's maximum over the processes."""
        if self.world_size == 1:
            return list(values)
        tensor = torch.tensor(values, dtype=torch.float64, device=self.device)
        distributed.all_reduce(tensor, distributed.ReduceOp.MAX)
        return tensor.tolist()

    def barrier(self) -> None:
        """Wait until every process has come this far."""
        self.all_reduce_max(0)

    def close(self) -> None:
        """Leave the process group."""
        if self.world_size > 1:
            distributed.destroy_process_group()

    def describe_hardware(self) -> str:
        """Name the GPUs or CPU cores that all processes use together."""
        if self.device.type == "cuda":
            return f"{self.world_size} x {torch.cuda.get_device_name(self.device)}"
        return f"{self.world_size * torch.get_num_threads()} x {_cpu_name()} core"


def _cpu_name() -> str:
    name = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        for line in cpuinfo.read_text().splitlines():
            if line.startswith("model name"):
                name = line.partition(":")[2].strip()
    return name
