"""Files to instances, with a module for each format.

`api` has the public `read`. `folders` walks files and folders, `detect` tells a file's format from
its content, and `parsing` builds its instances. Every routing reader ends in `fleet_builder`.
"""

from runtime.formats.api import from_mapping, read
from runtime.formats.detect import lazy_instances
from runtime.formats.folders import read_path, read_together
from runtime.formats.parsing import ReadOutcome, apply_options, parse

__all__ = [
    "ReadOutcome",
    "apply_options",
    "from_mapping",
    "lazy_instances",
    "parse",
    "read",
    "read_path",
    "read_together",
]
