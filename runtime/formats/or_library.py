"""The OR-Library's flow shop files: each instance has a name, a line of prose, and numbers."""

import re
from collections.abc import Iterator
from functools import partial

from runtime.formats import flow_shop_layouts
from runtime.formats.lazy import LazyInstance
from runtime.formats.number_rows import is_numeric, parse_row

_HEADING = re.compile(r"^ *\+{3,}\s+instance +(?P<name>\S+)", re.I | re.M)


def is_or_library(text: str) -> bool:
    """Whether a text has a line "instance NAME" under one of plus signs."""
    return _HEADING.search(text[:20_000]) is not None


def lazy_instances(text: str, name: str) -> Iterator[LazyInstance]:
    """List the instances of a file. If there are several, their own names are added to `name`."""
    headings = list(_HEADING.finditer(text))
    ends = [heading.start() for heading in headings[1:]] + [len(text)]
    for heading, end in zip(headings, ends, strict=True):
        first_line_number = text.count("\n", 0, heading.end()) + 1
        lines = enumerate(text[heading.end() : end].split("\n"), first_line_number)
        rows = [parse_row(line, line_number) for line_number, line in lines if is_numeric(line)]
        instance_name = name if len(headings) == 1 else f"{name}-{heading['name']}"
        build = partial(flow_shop_layouts.build, rows, instance_name)
        yield LazyInstance(instance_name, build, len(headings))
