"""Turn a fleet's capacities, demands and loads into tables with a column for each dimension."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.limits import check_count
from runtime.model.types import Amount
from runtime.model.validation import Label, check_numbers


class AmountField(NamedTuple):
    """One field of all stops, orders or vehicles. An amount that is not stated is None."""

    name: str
    label: Label
    amounts: Sequence[Amount | None]


def count_load_dimensions(fields: Sequence[AmountField]) -> int:
    """The number of dimensions, K. Raises `InputError` unless all amounts have as many."""
    num_dimensions = 1
    first = ""  # The amount that set the number.
    for name, label, amounts in fields:
        for index, amount in enumerate(amounts):
            if amount is None:
                continue
            count = len(amount) if isinstance(amount, list) else 1
            if not count:
                raise InputError(f"{label(index)}: {name} is an empty list")
            if not first:
                num_dimensions, first = count, f"the {name} of {label(index)}"
                check_count("kinds of load", count)
            elif count != num_dimensions:
                raise InputError(
                    f"{label(index)}: {name} has {count} kind(s) of load, but {first} has "
                    f"{num_dimensions}. Give each amount one number for each kind"
                )
    return num_dimensions


def amount_table(field: AmountField, default: Sequence[float]) -> F64:
    """Check a field, and give its table [items, K]. `default` [K] stands where none is stated."""
    num_dimensions = len(default)
    is_stated = np.array([amount is not None for amount in field.amounts], bool)
    stated = [amount for amount in field.amounts if amount is not None]
    if num_dimensions == 1:  # Numbers and lists of one may be mixed.
        stated = [amount[0] if isinstance(amount, list) else amount for amount in stated]
    table = np.zeros((len(field.amounts), num_dimensions))
    table[is_stated] = np.array(stated, float).reshape(-1, num_dimensions)
    check_numbers(field.label, field.name, table)
    table[~is_stated] = default
    return table
