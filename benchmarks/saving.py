"""Write instances and results to the folder of `--save`, so that other tools can check them.

Without that option the folder is None, and nothing is written.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import msgspec
import numpy as np

from runtime import Instance, Result
from runtime.arrays import Array
from runtime.formats.writer import to_json


def save_results(folder: Path | None, set_name: str, label: str, results: Iterable[Result]) -> None:
    """Write one solver's results on a set as SET.LABEL.jsonl."""
    if folder is not None:
        slug = re.sub(r"[^a-z0-9.]+", "-", label.lower())
        path = _prepare_path(folder, f"{set_name}.{slug}.jsonl")
        path.write_bytes(msgspec.json.Encoder().encode_lines(results))


def save_instances(folder: Path | None, set_name: str, instances: Iterable[Instance]) -> None:
    """Write a set as SET.jsonl, with an instance a line."""
    if folder is not None:
        path = _prepare_path(folder, f"{set_name}.jsonl")
        path.write_bytes(b"\n".join(map(to_json, instances)) + b"\n")


def save_arrays(folder: Path | None, set_name: str, arrays: Mapping[str, Array]) -> None:
    """Write a set in the paper's form as SET.npz."""
    if folder is not None:
        np.savez(_prepare_path(folder, f"{set_name}.npz"), **arrays)  # type: ignore[arg-type]


def _prepare_path(folder: Path, name: str) -> Path:
    path = folder / name  # A set's name may hold a folder, as in hcvrp/n60_m5.
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
