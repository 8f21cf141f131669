"""A task's `status`: rows that are over are left out, by a fixed list of words."""

import re

_DONE = re.compile(
    r"(delivered|done|completed?|finished|closed|shipped|served|fulfilled|returned|entregad[oa]"
    r"|entregue|completad[oa]|finalizad[oa]|geliefert|erledigt|livr[ée]e?|consegnato)"
)
_VOID = re.compile(
    r"(cancell?ed|void|rejected|deleted|inactive|cancelad[oa]|storniert|annul[ée]e?)"
)
_TO_DO = re.compile(
    r"(pending|open|new|active|ready|planned|scheduled|confirmed|released|created|waiting|queued"
    r"|unassigned|assigned|to ?do|delayed|late|on.?time|not.?started|pendiente|pendente|offen|neu)"
)


def is_over(status: str) -> bool:
    """Whether a task with that status needs no plan."""
    return is_void(status) or _DONE.fullmatch(status.lower()) is not None


def is_void(status: str) -> bool:
    """Whether a task with that status was never to be done."""
    return _VOID.fullmatch(status.lower()) is not None


def is_unclear(status: str) -> bool:
    """Whether a status says neither that a task is over nor that it is still to do."""
    return not (is_over(status) or _TO_DO.fullmatch(status.lower()))
