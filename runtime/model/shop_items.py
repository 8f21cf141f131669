"""The parts of a shop, as users state them."""

from collections.abc import Mapping, Sequence

from runtime.model.types import Id, NonNegative, Part


class Stage(Part, frozen=True, kw_only=True):
    """Machines of which each job needs one.

    Attributes:
        setup: The changeover between jobs of different families on one machine: a number, or
            times by the earlier family and then the later. It runs right before the job, which
            need not have arrived. A machine's first job needs none.
    """

    machines: Sequence[Id]
    id: Id | None = None
    setup: NonNegative | Mapping[str, Mapping[str, NonNegative]] = 0


class Job(Part, frozen=True, kw_only=True):
    """An order that is to be made.

    Attributes:
        times: By machine. One that is missing or None cannot do the job, and a job with no machine
            in a stage skips it. A time of 0 waits for no machine.
        release: It starts no sooner.
        due: It is late by as much as it ends after this.
        weight: Of its tardiness or flow time.
        family: Jobs of one family need no changeover between them. By default the job's id.
        info: Text for people, such as a customer, which the result repeats.
    """

    times: Mapping[str, NonNegative | None]
    id: Id | None = None
    release: NonNegative = 0
    due: NonNegative | None = None
    weight: NonNegative = 1
    family: Id | None = None
    info: Mapping[str, str] | None = None
