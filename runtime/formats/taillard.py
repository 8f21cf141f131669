"""Taillard's original flow shop files: several instances, each under a line of text."""

import re
from collections.abc import Iterator

from runtime.errors import InputError
from runtime.formats.lazy import LazyInstance, number_instances
from runtime.formats.number_rows import as_matrix, is_numeric, parse_row
from runtime.formats.shop_builder import parse_shop_size, shop_from_stage_times
from runtime.model.shop import Shop

_HEADING = re.compile(r"\s*number of jobs", re.I)

Block = dict[int, str]  # The lines of one instance, by their numbers.


def is_taillard(text: str) -> bool:
    """Whether a text begins with Taillard's heading."""
    return _HEADING.match(text) is not None


def lazy_instances(text: str, name: str) -> Iterator[LazyInstance]:
    """List the instances of a file."""
    blocks: list[Block] = []
    for line_number, line in enumerate(text.split("\n"), 1):
        if _HEADING.match(line):
            blocks.append({})
        elif line.strip() and not _starts_with(line, "processing times"):
            blocks[-1][line_number] = line
    return number_instances(name, blocks, _build)


def _build(block: Block, name: str) -> Shop:
    if any(_starts_with(line, "machines") for line in block.values()):
        raise InputError("this is a job shop, which this solver does not model")
    first_line = next(iter(block.values()), "")
    if not is_numeric(first_line) or len(first_line.split()) < 2:
        raise InputError("the numbers of jobs and machines are missing; is the file cut off?")
    header, *body = (parse_row(line, line_number) for line_number, line in block.items())
    num_jobs, num_machines = parse_shop_size(header)
    times = as_matrix(body, num_machines, num_jobs, "each machine")
    return shop_from_stage_times(name, times.T)


def _starts_with(line: str, words: str) -> bool:
    return line.strip().lower().startswith(words)
