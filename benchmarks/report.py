"""Markdown tables, a row at a time, and results kept for checking with other tools."""

import re
from collections.abc import Iterable
from pathlib import Path

import msgspec

from runtime import Result


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def keep(folder: Path | None, set_name: str, solver: str, results: Iterable[Result]) -> None:
    if folder is not None:
        path = folder / f"{set_name}.{re.sub(r'[^a-z0-9.]+', '-', solver.lower())}.jsonl"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(msgspec.json.Encoder().encode_lines(results))
