"""Gaps: how far a cost is above a reference, in per cent."""

import statistics
from collections.abc import Iterable

from runtime import Result


def gap(cost: float, reference: float) -> float:
    """How many per cent `cost` is above `reference`."""
    return 100 * (cost / reference - 1)


def format_mean_gap(results: Iterable[Result], references: Iterable[Result]) -> str:
    """A cell with the mean gap of each result to its reference, and the standard deviation."""
    gaps = [
        gap(result.cost, reference.cost)
        for result, reference in zip(results, references, strict=True)
        if reference.cost != 0
    ]
    if not gaps:
        return "no plan"
    if len(gaps) == 1:
        return f"{gaps[0]:.1f}"
    return f"{statistics.fmean(gaps):.1f} \u00b1 {statistics.stdev(gaps):.1f}"
