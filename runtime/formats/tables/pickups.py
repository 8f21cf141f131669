"""Tables in which a row's type says whether it is a pickup or a delivery."""

from runtime.formats.tables.reading import Reading
from runtime.formats.tables.rows import Record
from runtime.formats.tables.table import Column
from runtime.formats.tables.words import words

_CALL = ("x", "y", "lat", "lon", "key", "service", "windows")


def with_pickups(reading: Reading, tasks: list[Record]) -> list[Record]:
    """Join rows into orders where a column pairs them. Else a pickup collects for the depot."""
    table = tasks[0]["table"]
    column = table.get("type")
    if column is None or any(task["table"] is not table or "pickup" in task for task in tasks):
        return tasks
    kinds = [words(column.keys[task["index"]]) for task in tasks]
    pickups = [task for task, said in zip(tasks, kinds, strict=True) if said.only("pickup")]
    others = [task for task, said in zip(tasks, kinds, strict=True) if not said.only("pickup")]
    if not pickups or not all(said.only("pickup", "delivery") for said in kinds):
        return tasks
    for key in (each for each in table.columns if each.words.has("order", "job", "id")):
        if orders := _paired(key, pickups, others):
            for each in table.all("id"):
                each.field = "ignore"
            key.field = "id"
            return orders
    if len(pickups) == len(others):
        reading.doubt(
            "Pickups and deliveries may be pairs, but no column gives both rows one order's id",
            f"--column 'ignore={column.option}'",
        )
    reading.remark("Rows of the type pickup collect their amount for the depot")
    for task in pickups:
        if "demand" in task:
            task["collect"] = task.pop("demand")
    return tasks


def _paired(key: Column, pickups: list[Record], deliveries: list[Record]) -> list[Record]:
    firsts, seconds = ({key.keys[r["index"]]: r for r in own} for own in (pickups, deliveries))
    if firsts.keys() != seconds.keys() or len(firsts) * 2 != len(pickups) + len(deliveries):
        return []
    return [
        {name: value for name, value in first.items() if name not in _CALL}
        | {"id": id_, "pickup": _call(first), "delivery": _call(seconds[id_])}
        for id_, first in firsts.items()
    ]


def _call(row: Record) -> Record:
    return {name: row[name] for name in _CALL if name in row}
