"""FJSPLIB's layout of flexible job shops. It is read if the shop is in fact a flow shop."""

from runtime.errors import InputError
from runtime.formats.number_rows import NumberRow
from runtime.formats.shop_builder import OperationTimes, shop_from_operations
from runtime.model.shop import Shop


def build(job_rows: list[NumberRow], num_jobs: int, name: str) -> Shop:
    """Build the shop of the rows that follow a file's header."""
    jobs = [_parse_job(row) for row in job_rows]
    if len(jobs) != num_jobs:
        raise InputError(f"expected {num_jobs} rows, one for each job, found {len(jobs)}")
    return shop_from_operations(name, jobs)


def _parse_job(row: NumberRow) -> list[OperationTimes]:
    """A job is a count of operations, and for each a count and so many (machine, time) pairs."""
    num_operations, *values = row.values.tolist()
    operations: list[OperationTimes] = []
    position = 0
    while position < len(values) and values[position] >= 1 and values[position] % 1 == 0:
        num_machines = int(values[position])
        end = position + 1 + 2 * num_machines
        machines = values[position + 1 : end : 2]
        times = values[position + 2 : end : 2]
        operations.append(dict(zip(map(int, machines), times, strict=False)))
        position = end
    if position != len(values) or len(operations) != num_operations:
        raise InputError(
            f"line {row.line_number} fits neither FJSPLIB nor another flow shop layout; is the "
            "file cut off?"
        )
    return operations
