"""Weights and checkpoints as safetensors files: one atomic write each, and no pickled code."""

from pathlib import Path
from typing import TypeVar

import msgspec
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from runtime.dispatch import DISPATCH
from runtime.errors import BackendError
from runtime.files import shipped_artifacts, write_atomically
from runtime.solving.model_cache import MODELS
from train.config import Network, Recipe
from train.dispatch.network import PricingNetwork
from train.policy import Policy
from train.problems import SPECS

FORMAT = 1
WEIGHTS = "weights.safetensors"
CHECKPOINT = "checkpoint.safetensors"
METADATA_KEY = "parco"  # Under which a file holds its `Card` as JSON.


class Run(msgspec.Struct):
    """One call of `python -m train` that went into the weights."""

    command: str
    hardware: str
    recipe: Recipe
    steps: int = 0
    seconds: float = 0.0


class Card(msgspec.Struct):
    """The metadata of a weights file: what the weights are for, and how they were trained."""

    problem: str
    network: Network
    runs: list[Run]
    format: int = FORMAT


class Progress(Card, kw_only=True):
    """The metadata of a checkpoint: a card, and what a run needs to go on exactly."""

    step: int = 0  # Updates since the run started, over all its resumptions.
    fraction: float = 0.0  # Of the schedule.
    best_score: float | None = None  # The lowest validation score so far.


CardT = TypeVar("CardT", bound=Card)


def write(path: Path, card: Card, tensors: dict[str, Tensor]) -> None:
    """Write tensors and their metadata to a file, atomically."""
    tensors = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    metadata = {METADATA_KEY: msgspec.json.encode(card).decode()}
    write_atomically(path, save(tensors, metadata))


def read(path: Path, card_type: type[CardT]) -> tuple[CardT, dict[str, Tensor]]:
    """Read a file's metadata, as a `Card` or a `Progress`, and its tensors."""
    if not path.is_file():
        raise BackendError(f"{path}: no such file. `python -m train --out DIR` writes one")
    try:
        with safe_open(path, "pt") as file:
            metadata = msgspec.json.decode((file.metadata() or {})[METADATA_KEY])
            if metadata["format"] > FORMAT:
                raise BackendError(
                    f"{path}: format {metadata['format']} is newer than this version reads "
                    f"({FORMAT}). Upgrade the package"
                )
            card = msgspec.convert(metadata, card_type)
            names = file.keys()
            return card, {name: file.get_tensor(name) for name in names}
    except (SafetensorError, OSError, KeyError, TypeError, msgspec.MsgspecError) as error:
        raise BackendError(f"{path}: damaged, or not written by this trainer ({error})") from None


def find_weights(path: Path, problem: str | None) -> Path:
    """Find the weights that `path` means: a file, a run, a folder of models, or `shipped`."""
    if str(path) == "shipped" and not path.exists():
        path = shipped_artifacts()
    if problem is not None and (path / problem).is_dir():
        path = path / problem
    return path / WEIGHTS if path.is_dir() else path


def new_network(problem: str, network: Network) -> Policy | PricingNetwork:
    """Build a problem's network, with random weights."""
    return PricingNetwork(network) if problem == DISPATCH else SPECS[problem].policy(network)


def load_policy(path: Path) -> tuple[Policy, Card]:
    """Like `load_network`, for weights that must be a policy's."""
    policy, card = load_network(path)
    if not isinstance(policy, Policy):
        raise BackendError(f"{path}: the weights are for {card.problem}, which has no policy")
    return policy, card


def load_network(path: Path) -> tuple[Policy | PricingNetwork, Card]:
    """Build the network that a weights file describes, and load the weights into it."""
    card, tensors = read(path, Card)
    if card.problem not in MODELS:
        raise BackendError(f"{path}: the weights are for an unknown problem, {card.problem!r}")
    policy = new_network(card.problem, card.network)
    try:
        policy.load_state_dict(tensors)
    except RuntimeError:
        raise BackendError(f"{path}: the weights do not fit the network that they name") from None
    return policy.eval(), card
