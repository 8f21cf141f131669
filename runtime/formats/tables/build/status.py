"""A task's `status`: rows that are over are left out, by a fixed list of words."""

import re

_OVER = re.compile(
    r"(delivered|done|completed?|finished|closed|cancell?ed|shipped|served|fulfilled|returned|void"
    r"|rejected|deleted|inactive|entregad[oa]|entregue|cancelad[oa]|completad[oa]|finalizad[oa]"
    r"|geliefert|erledigt|storniert|livr[ée]e?|annul[ée]e?|consegnato)"
)
_TO_DO = re.compile(
    r"(pending|open|new|active|ready|planned|scheduled|confirmed|released|created|waiting|queued"
    r"|unassigned|assigned|to ?do|delayed|late|on.?time|not.?started|pendiente|pendente|offen|neu)"
)


def is_over(status: str) -> bool:
    """Whether a task with that status needs no plan."""
    return _OVER.fullmatch(status.lower()) is not None


def is_unclear(status: str) -> bool:
    """Whether a status says neither that a task is over nor that it is still to do."""
    return not (is_over(status) or _TO_DO.fullmatch(status.lower()))
