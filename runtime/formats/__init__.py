"""Files to instances, with a module for each format.

`api` has the public `read`. `folders` walks files and folders, `detect` tells a file's format from
its content, and `parsing` builds its instances. Every routing reader ends in `fleet_builder`.
"""

from runtime.formats.api import from_mapping, read
from runtime.formats.detect import file_entries
from runtime.formats.folders import joined, stream
from runtime.formats.parsing import Found, as_asked, parse

__all__ = ["Found", "as_asked", "file_entries", "from_mapping", "joined", "parse", "read", "stream"]
