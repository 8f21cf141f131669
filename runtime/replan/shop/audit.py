"""Judge a shop's day by its record."""

from collections.abc import Iterator, Sequence

from runtime.model.plan_input import OperationInput
from runtime.model.record import Record, Run
from runtime.model.result import Violation
from runtime.replan.day import ROUNDING, fault, is_same_time
from runtime.replan.shop.given import Numbers


def broken_by_record(numbers: Numbers, record: Record) -> Iterator[Violation]:
    """The releases and downtimes that the recorded runs do not keep."""
    rules = numbers.shop.rules
    for run in record.operations:
        job, machine = numbers.job(run), numbers.machine(run)
        if job is None or machine is None:
            continue
        if (early := float(rules.release[job]) - run.start) > ROUNDING:
            yield _violation("release", run, early, f"starts {early:.5g} before its release")
        for down_from, down_until in rules.downtime[machine].tolist():
            overlap = min(run.end, down_until) - max(run.start - run.setup, down_from)
            if overlap > ROUNDING:
                yield _violation("downtime", run, overlap, f"overlaps a downtime by {overlap:.5g}")


def _violation(rule: str, run: Run, excess: float, cause: str) -> Violation:
    message = f"job {run.job!r} {cause}, on machine {run.machine!r}"
    return Violation(rule=rule, kind="job", id=run.job, excess=excess, message=message)


def against_the_record(
    numbers: Numbers, record: Record, rows: Sequence[OperationInput], ahead: Sequence[Run]
) -> Iterator[Violation]:
    """Where a schedule has another past than its record, or uses a machine that is out."""
    starts = {(str(row.job), str(row.machine)): row.start for row in rows}
    for run in record.operations:
        if run.failed or numbers.job(run) is None or numbers.machine(run) is None:
            continue
        key = str(run.job), str(run.machine)
        start = starts.get(key)
        if key not in starts or (start is not None and not is_same_time(run.start, start)):
            time = numbers.shop.display.time(run.start)
            cause = (
                f"is in the record, on machine {run.machine!r} at {time}, but not so in the plan"
            )
            yield fault("record", "job", run.job, cause)

    out = {str(machine.machine) for machine in record.machines if machine.out}
    for run in ahead:
        if str(run.machine) in out and run.end > run.start:
            yield fault("record", "job", run.job, f"is on machine {run.machine!r}, which is out")
