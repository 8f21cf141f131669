"""Weights and checkpoints as safetensors files: one atomic write each, and no pickled code."""

from pathlib import Path
from typing import TypeVar

import msgspec
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from runtime.errors import BackendError
from runtime.files import shipped_artifacts, write_atomically
from train.config import Network, Recipe
from train.policy import Policy
from train.problems import SPECS

FORMAT = 1
WEIGHTS, CHECKPOINT = "weights.safetensors", "checkpoint.safetensors"


class Run(msgspec.Struct):
    """One call of `python -m train` that went into the weights."""

    command: str
    hardware: str
    recipe: Recipe
    steps: int = 0
    seconds: float = 0.0


class Card(msgspec.Struct):
    """What a weights file says about itself."""

    problem: str
    network: Network
    runs: list[Run]
    format: int = FORMAT


class Progress(Card, kw_only=True):
    """What a checkpoint adds, so that a run can go on exactly."""

    step: int = 0
    fraction: float = 0.0  # Of the schedule.
    best_score: float | None = None


C = TypeVar("C", bound=Card)


def write(path: Path, card: Card, tensors: dict[str, Tensor]) -> None:
    tensors = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    write_atomically(path, save(tensors, {"parco": msgspec.json.encode(card).decode()}))


def read(path: Path, kind: type[C]) -> tuple[C, dict[str, Tensor]]:
    if not path.is_file():
        raise BackendError(f"{path}: no such file. `python -m train --out DIR` writes one")
    try:
        with safe_open(path, "pt") as file:
            described = msgspec.json.decode((file.metadata() or {})["parco"])
            if described["format"] > FORMAT:
                raise BackendError(
                    f"{path}: format {described['format']} is newer than this version reads "
                    f"({FORMAT}). Upgrade the package"
                )
            names = file.keys()
            return msgspec.convert(described, kind), {name: file.get_tensor(name) for name in names}
    except (SafetensorError, OSError, KeyError, TypeError, msgspec.MsgspecError) as error:
        raise BackendError(f"{path}: damaged, or not written by this trainer ({error})") from None


def find_weights(path: Path, problem: str | None) -> Path:
    """The weights that `path` means: a file, a run, a folder of models, or the word `shipped`."""
    if str(path) == "shipped" and not path.exists():
        path = shipped_artifacts()
    if problem is not None and (path / problem).is_dir():
        path = path / problem
    return path / WEIGHTS if path.is_dir() else path


def load_policy(path: Path) -> tuple[Policy, Card]:
    card, tensors = read(path, Card)
    if card.problem not in SPECS:
        raise BackendError(f"{path}: the weights are for an unknown problem, {card.problem!r}")
    policy = SPECS[card.problem].policy(card.network)
    try:
        policy.load_state_dict(tensors)
    except RuntimeError:
        raise BackendError(f"{path}: the weights do not fit the network that they name") from None
    return policy.eval(), card
