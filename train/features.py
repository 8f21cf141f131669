"""A network's inputs as a table of names and scales, from which a layer's width follows."""

import numpy as np
import torch
from torch import Tensor


class Features:
    """Each feature is shown as tanh(scale * value), so that no size of instance is unseen.

    One with several scales is shown once for each: finely near 0, and coarsely further out.
    The order is that of the weights, so a stored network's table must not change.
    """

    def __init__(self, **scales: float | tuple[float, ...]) -> None:
        self._columns = [(n, scale) for n, own in scales.items() for scale in np.atleast_1d(own)]

    def __len__(self) -> int:
        return len(self._columns)

    def width(self, **widths: int) -> int:
        """Of the result, if the named features have so many columns and the others one."""
        return sum(widths.get(name, 1) for name, _ in self._columns)

    def __call__(self, **values: Tensor) -> Tensor:
        """The features, of one shape but for the last axis, joined along that."""
        assert values.keys() == {name for name, _ in self._columns}
        parts = [values[name] for name, _ in self._columns]
        scales = np.array([scale for _, scale in self._columns], np.float32)
        scales = np.repeat(scales, [part.shape[-1] for part in parts])
        joined = torch.cat(parts, -1)
        return torch.tanh(joined * torch.from_numpy(scales).to(joined))
