"""A shop's releases, due dates, setup times and downtime, checked and in numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import check_count
from runtime.model.convert import convert_value
from runtime.model.shop_items import Job, Stage
from runtime.model.types import Id, Window
from runtime.model.validation import check_numbers, item_labels, merge_windows

NO_FAMILY = -1  # Of a machine that has had no job.

_SetupTable = Mapping[str, Mapping[str, float]]  # By the earlier family, and then the later.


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
    def any_stated(self) -> bool:
        """Whether the shop states any of these rules."""
        times = self.release, self.flat_setup, self.setups, self.downtime, self.free_from
        return any(array.any() for array in times) or self.has_due_dates

    @property
    def has_due_dates(self) -> bool:
        """Whether any job has one."""
        return bool((self.due < math.inf).any())

    def setup(self, stage: int, earlier: int, later: int) -> float:
        """The setup time between two families on a machine of a stage."""
        if earlier == NO_FAMILY:
            return 0.0
        unnamed = self.setups.shape[1] - 1
        time = self.setups[stage, min(earlier, unnamed), min(later, unnamed)]
        if earlier != later:
            time = time + self.flat_setup[stage]
        return float(time)


def build_shop_rules(
    jobs: Mapping[Id, Job],
    stages: Mapping[Id, Stage],
    machine_ids: Sequence[Id],
    downtime: Mapping[Id, Sequence[Window]],
    under_way: Mapping[Id, MachineState],
) -> ShopRules:
    """Number a shop's rules. Raises `InputError` for the first value that cannot be used."""
    release = _job_column(jobs, "release")
    due = _job_column(jobs, "due")
    weight = _job_column(jobs, "weight")
    due[[job.due is None for job in jobs.values()]] = math.inf

    states = [under_way.get(machine, MachineState(0.0, None)) for machine in machine_ids]
    job_families = [str(id_ if job.family is None else job.family) for id_, job in jobs.items()]
    machine_families = [str(state.family) for state in states if state.family is not None]
    # The rest of a day may have no job left of any family that the tables name.
    setups = _build_setups(stages, job_families + machine_families, must_match=not under_way)
    return ShopRules(
        release=release,
        due=due,
        weight=weight,
        family=np.array([setups.number_of(family) for family in job_families], np.int64),
        flat_setup=setups.flat,
        setups=setups.by_family,
        downtime=_downtime_table(downtime, machine_ids),
        free_from=np.array([state.free_from for state in states], float),
        first_family=np.array([setups.number_of(state.family) for state in states]),
    )


def _job_column(jobs: Mapping[Id, Job], field: str) -> F64:
    """Check one field of all jobs [T], with 0 where it is not stated."""
    values = np.array([getattr(job, field) or 0 for job in jobs.values()], float)
    check_numbers(item_labels("job", list(jobs)), field, values)
    return values


class _Setups(NamedTuple):
    flat: F64  # As `ShopRules.flat_setup`.
    by_family: F64  # As `ShopRules.setups`.
    family_numbers: dict[str, int]

    def number_of(self, family: Id | None) -> int:
        return NO_FAMILY if family is None else self.family_numbers[str(family)]


def _build_setups(stages: Mapping[Id, Stage], families: list[str], must_match: bool) -> _Setups:
    """Number the `families` in use, and tabulate their setups. A table may name others too."""
    tables: list[_SetupTable] = []
    flat = np.zeros(len(stages))
    for index, stage in enumerate(stages.values()):
        if isinstance(stage.setup, Mapping):
            tables.append(stage.setup)
        else:
            tables.append({})
            flat[index] = stage.setup

    named = _families_named(tables)
    if must_match and named and families and named.isdisjoint(families):
        example = min(named)
        hint = suggestion(example, dict.fromkeys(families))
        raise InputError(f"the setups name no family of any job, such as {example!r}{hint}")
    named_first = sorted(dict.fromkeys(families), key=lambda family: family not in named)
    numbers = {family: number for number, family in enumerate(named_first)}
    by_family = _tabulate_setups(tables, numbers, num_named=len(named.intersection(families)))

    label = item_labels("stage", list(stages))
    check_numbers(label, "setup", flat)
    check_numbers(label, "setup", by_family)
    return _Setups(flat, by_family, numbers)


def _families_named(tables: Sequence[_SetupTable]) -> set[str]:
    named: set[str] = set()
    for table in tables:
        named.update(table, *table.values())
    return named


def _tabulate_setups(tables: Sequence[_SetupTable], numbers: dict[str, int], num_named: int) -> F64:
    check_count("changeovers", len(tables) * num_named * num_named)
    setups = np.zeros((len(tables), num_named + 1, num_named + 1))
    for stage, table in enumerate(tables):
        for earlier in table.keys() & numbers.keys():
            for later in table[earlier].keys() & numbers.keys():
                setups[stage, numbers[earlier], numbers[later]] = table[earlier][later]
    return setups


def _downtime_table(downtime: object, machine_ids: Sequence[Id]) -> F64:
    """Check what the user gave as `Shop.downtime`, and build `ShopRules.downtime`."""
    if not isinstance(downtime, Mapping):
        raise InputError('downtime must be an object, such as {"saw": [[480, 540]]}')
    machine_by_id = {str(id_): index for index, id_ in enumerate(machine_ids)}
    spans_of = {}
    for id_, stated in downtime.items():
        if str(id_) not in machine_by_id:
            hint = suggestion(str(id_), machine_by_id)
            raise InputError(f"downtime names the unknown machine {id_!r}{hint}")
        name = f"machine {id_!r}"
        windows = convert_value(stated, list[Window], name, "downtime")
        check_count("downtimes", len(windows))
        spans_of[machine_by_id[str(id_)]] = merge_windows(windows, name, "a downtime")
    max_spans = max(map(len, spans_of.values()), default=0)
    table = np.zeros((len(machine_ids), max_spans, 2))
    for machine, spans in spans_of.items():
        table[machine, : len(spans)] = np.reshape(spans, (-1, 2))
    return table
