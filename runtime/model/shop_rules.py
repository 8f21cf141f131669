"""A shop's releases, due dates, changeovers and downtime, checked and in numbers."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import check_count
from runtime.model.convert import convert_value
from runtime.model.problem_builder import merge_windows
from runtime.model.types import Id, Window
from runtime.model.validation import check_numbers, item_labels

if TYPE_CHECKING:
    from runtime.model.shop import Shop

NO_FAMILY = -1  # Of a machine that has had no job.


class MachineState(NamedTuple):
    """A machine in the middle of its day."""

    free_from: float
    family: Id | None  # Of its last job.


class ShopRules(NamedTuple):
    """T jobs, M machines, S stages. Families that a table names come first, and F counts those."""

    release: F64  # [T]
    due: F64  # [T] infinite where there is none
    weight: F64  # [T]
    family: Ints  # [T]
    flat_setup: F64  # [S] between any two families
    setups: F64  # [S, F + 1, F + 1] row = the earlier; the last stands for all other families
    downtime: F64  # [M, D, 2] in order, and filled up with empty spans at 0
    free_from: F64  # [M]
    first_family: Ints  # [M] that it is set up for

    @property
    def any(self) -> bool:
        """Whether any of them is stated."""
        times = self.release, self.flat_setup, self.setups, self.downtime, self.free_from
        return any(each.any() for each in times) or bool((self.due < math.inf).any())

    def setup(self, stage: int, earlier: int, later: int) -> float:
        """The changeover between two families."""
        if earlier == NO_FAMILY:
            return 0.0
        other = self.setups.shape[1] - 1
        named = self.setups[stage, min(earlier, other), min(later, other)]
        return float(named + self.flat_setup[stage] * (earlier != later))


def number_rules(shop: "Shop") -> ShopRules:
    """Raises `InputError` for the first value that cannot be used."""
    columns = {
        name: np.array([getattr(job, name) or 0 for job in shop.jobs], float)
        for name in ("release", "due", "weight")
    }
    for name, values in columns.items():
        check_numbers(item_labels("job", shop.job_ids), name, values)
    columns["due"][[job.due is None for job in shop.jobs]] = math.inf
    own = [
        str(i if j.family is None else j.family)
        for i, j in zip(shop.job_ids, shop.jobs, strict=True)
    ]
    begun = [shop.under_way.get(machine, MachineState(0.0, None)) for machine in shop.machine_ids]
    held = [str(each.family) for each in begun if each.family is not None]
    flat, setups, numbers = _setups(shop, [*own, *held])
    return ShopRules(
        **columns,
        family=np.array([numbers[family] for family in own], np.int64),
        flat_setup=flat,
        setups=setups,
        downtime=_downtime(shop),
        free_from=np.array([each.free_from for each in begun], float),
        first_family=np.array(
            [NO_FAMILY if e.family is None else numbers[str(e.family)] for e in begun]
        ),
    )


def _setups(shop: "Shop", families: list[str]) -> tuple[F64, F64, dict[str, int]]:
    """`flat_setup`, `setups`, and each family's number. A table may name families with no job."""
    tables = [stage.setup if isinstance(stage.setup, Mapping) else {} for stage in shop.stages]
    named = {name for table in tables for earlier, row in table.items() for name in (earlier, *row)}
    if named and families and not shop.under_way and named.isdisjoint(families):
        name = min(named)
        hint = suggestion(name, dict.fromkeys(families))
        raise InputError(f"the setups name no family of any job, such as {name!r}{hint}")
    ordered = sorted(dict.fromkeys(families), key=lambda family: family not in named)
    numbers, count = {name: n for n, name in enumerate(ordered)}, len(named.intersection(families))
    check_count("changeovers", len(tables) * count * count)
    setups = np.zeros((len(tables), count + 1, count + 1))
    for own, table in zip(setups, tables, strict=True):
        for earlier in table.keys() & numbers.keys():
            for later in table[earlier].keys() & numbers.keys():
                own[numbers[earlier], numbers[later]] = table[earlier][later]
    flat = np.array([0 if isinstance(s.setup, Mapping) else s.setup for s in shop.stages], float)
    for values in (flat, setups):
        check_numbers(item_labels("stage", shop.stage_ids), "setup", values)
    return flat, setups, numbers


def _downtime(shop: "Shop") -> F64:
    if not isinstance(shop.downtime, Mapping):
        raise InputError('downtime must be an object, such as {"saw": [[480, 540]]}')
    machines = {str(machine): index for index, machine in enumerate(shop.machine_ids)}
    spans = {}
    for machine, given in shop.downtime.items():
        if str(machine) not in machines:
            hint = suggestion(str(machine), machines)
            raise InputError(f"downtime names the unknown machine {machine!r}{hint}")
        label = f"machine {machine!r}"
        listed = convert_value(given, list[Window], label, "downtime")
        check_count("downtimes", len(listed))
        spans[machines[str(machine)]] = merge_windows(listed, label, "a downtime")
    table = np.zeros((len(machines), max(map(len, spans.values()), default=0), 2))
    for index, own in spans.items():
        table[index, : len(own)] = np.reshape(own, (-1, 2))
    return table
