"""A network's inputs as a table of names and scales, from which a layer's width follows."""

import numpy as np
import torch
from torch import Tensor


class Features:
    """A list of input features. Each enters the network as tanh(scale * value).

    The tanh bounds them, so that no size of instance gives values that training never saw. A
    feature with several scales enters once for each: finely near 0, and coarsely further out.
    The order is that of the weights, so a stored network's order and scales must not change.
    """

    def __init__(self, **scales: float | tuple[float, ...]) -> None:
        self._columns: list[tuple[str, float]] = []
        for name, feature_scales in scales.items():
            for scale in np.atleast_1d(feature_scales):
                self._columns.append((name, scale))

    def __len__(self) -> int:
        return len(self._columns)

    def width(self, **widths: int) -> int:
        """Count the result's columns, if the named features have so many and the others one."""
        return sum(widths.get(name, 1) for name, _ in self._columns)

    def __call__(self, **values: Tensor) -> Tensor:
        """Scale the values and join them along the last axis. Their other axes must agree."""
        assert values.keys() == {name for name, _ in self._columns}
        parts = [values[name] for name, _ in self._columns]
        scales = np.array([scale for _, scale in self._columns], np.float32)
        scales = np.repeat(scales, [part.shape[-1] for part in parts])
        joined = torch.cat(parts, -1)
        return torch.tanh(joined * torch.from_numpy(scales).to(joined))
