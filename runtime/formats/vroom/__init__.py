"""VROOM requests. Longitude is first, times are seconds and distances metres.

Without a matrix, vehicles drive straight lines or roads, and times become minutes and distances
kilometres. `items` takes the request apart, `travel` reads its places and matrices, `steps` the
routes that it brings, and `reader` all the rest.
"""

from runtime.formats.vroom.reader import build, is_vroom

__all__ = ["build", "is_vroom"]
