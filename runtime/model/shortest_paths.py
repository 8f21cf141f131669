"""Lower bounds on travel where a matrix may make a detour quicker than the direct leg."""

from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.places import Places

MAX_ENTRIES = 300_000_000  # Of the matrices that one object looks at, which takes about a second.


class TooManyPathsError(Exception):
    """Finding more shortest paths would take too long."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ShortestPaths(Places):
    """Places whose legs are the shortest paths through any others, by Dijkstra's algorithm.

    Attributes:
        direct: The places with their own legs.
        bases: The locations that many paths lead to. Others are taken as origins.
    """

    direct: Places
    num_locations: int
    bases: Container[int]
    _trees: dict[tuple[int, bool], F64] = field(default_factory=dict)

    def legs(self, origins: Ints, targets: Ints) -> tuple[F64, F64]:
        """The least distances and the least times [N], which need not be of the same path."""
        lengths = np.zeros((2, len(origins)))
        for index, (origin, target) in enumerate(
            zip(origins.tolist(), targets.tolist(), strict=True)
        ):
            if target in self.bases:
                lengths[:, index] = self._tree(target, backwards=True)[:, origin]
            else:
                lengths[:, index] = self._tree(origin, backwards=False)[:, target]
        return lengths[0], lengths[1]

    def _tree(self, root: int, backwards: bool) -> F64:
        """The least distance and time [2, P] from a location to all, or from all to it."""
        if (root, backwards) not in self._trees:
            if (len(self._trees) + 1) * self.num_locations * (
                self.num_locations + 2000
            ) > MAX_ENTRIES:
                raise TooManyPathsError
            trees = [self._dijkstra(root, backwards, measure) for measure in (0, 1)]
            self._trees[root, backwards] = np.stack(trees)
        return self._trees[root, backwards]

    def _dijkstra(self, root: int, backwards: bool, measure: int) -> F64:
        locations = np.arange(self.num_locations)
        lengths = np.full(self.num_locations, np.inf)
        lengths[root] = 0.0
        is_open = np.ones(self.num_locations, bool)
        for _ in locations:
            nearest = np.where(is_open, lengths, np.inf).argmin(0, keepdims=True)
            is_open[nearest] = False
            ends = (locations, nearest) if backwards else (nearest, locations)
            np.minimum(lengths, lengths[nearest] + self.direct.legs(*ends)[measure], out=lengths)
        return lengths
