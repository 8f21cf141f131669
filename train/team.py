"""The processes that train together: one, or those that `torchrun` started."""

import os
import platform
from pathlib import Path

import torch
from torch import distributed, nn
from torch.nn.parallel import DistributedDataParallel

from runtime.errors import BackendError


class Team:
    def __init__(self, device: str = "cpu") -> None:
        self.rank, self.size = int(os.getenv("RANK", "0")), int(os.getenv("WORLD_SIZE", "1"))
        self.device = torch.device("cpu")
        if device == "cuda":
            if not torch.cuda.is_available():
                raise BackendError("--device cuda: PyTorch finds no usable GPU. Use --device cpu")
            self.device = torch.device("cuda", int(os.getenv("LOCAL_RANK", "0")))
            torch.cuda.set_device(self.device)
        if self.size > 1:
            distributed.init_process_group("nccl" if device == "cuda" else "gloo")

    @property
    def leads(self) -> bool:
        """Only the leader validates, reports and writes."""
        return self.rank == 0

    def wrap(self, module: nn.Module) -> nn.Module:
        if self.size == 1:
            return module
        # A recipe can leave parts unused, such as the critic.
        return DistributedDataParallel(module, find_unused_parameters=True)

    def highest(self, *values: float) -> list[float]:
        """Each value's maximum over the team, so that all keep one clock and stop together."""
        if self.size == 1:
            return list(values)
        shared = torch.tensor(values, dtype=torch.float64, device=self.device)
        distributed.all_reduce(shared, distributed.ReduceOp.MAX)
        return shared.tolist()

    def close(self) -> None:
        if self.size > 1:
            distributed.destroy_process_group()

    def hardware(self) -> str:
        if self.device.type == "cuda":
            return f"{self.size} x {torch.cuda.get_device_name(self.device)}"
        name, info = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
        for line in info.read_text().splitlines() if info.exists() else ():
            if line.startswith("model name"):
                name = line.partition(":")[2].strip()
        return f"{self.size * torch.get_num_threads()} x {name} core"
