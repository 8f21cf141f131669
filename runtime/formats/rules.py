"""The rules that `--ignore` can leave out, and the refusal of those that cannot be kept."""

import re
from functools import lru_cache

from runtime.errors import InputError

# The rules that can be left out, by their `--ignore` word.
IGNORABLE = {
    "time-windows": "time windows",
    "release-times": "release times",
    "due-dates": "due dates",
    "setup-times": "setup times",
    "downtime": "downtime of machines",
    "skills": "skills",
    "breaks": "breaks",
    "max-distance": "a cap on distance",
    "max-duration": "a cap on duration",
    "max-tasks": "a cap on stops or reloads",
    "end-point": "another end point",
    "backhauls": "goods collected for the depot",
    "extra-capacities": "several kinds of capacity",
    "priorities": "priorities or optional stops",
    "fixed-steps": "a prescribed order of stops",
    "groups": "groups and ranks",
    "max-ride": "a cap on the time aboard",
    "leave-by": "a latest departure",
    "shipments": "shipments beside single stops",
    "depot-service": "a service time at the depot",
    "service-per-type": "service times that differ by vehicle",
    "break-loads": "a cap on the load during a break",
    "reloads": "reloads in tables",
    "custom-costs": "costs of legs by a matrix, and of service",
}

# Field and column names, as `normalize_name` writes them, that state such a rule.
_FIELD_PATTERNS = {
    "time-windows": (
        r"(pickup|delivery)?(timewindows?|windows?|tw|earliest|latest|opens?|opening|closes?"
        r"|closing|readytime|duetime|deadline|notbefore|notafter)"
        r"(start|end|from|to|open|close|times?|hours|arrival)?|shift(start|end)?"
        r"|(start|end|from|to|delivery|pickup)time|time(from|to)|available(from|to|until)"
    ),
    "release-times": r"release(times?|dates?)?",
    "due-dates": r"due(dates?|by)?",
    "setup-times": r"(setup|changeover)(times?|pertype)?",
    "downtime": r"downtimes?|maintenance",
    "skills": r"(required)?skills?|allowed(vehicles|clients)",
    "breaks": r"breaks?(start|end|duration|time)?|lunch",
    "max-distance": r"max(imum)?(distance|km|range)|distancelimit|range",
    "max-duration": r"max(imum)?(duration|time|traveltime|hours)|shiftduration",
    "max-tasks": r"max(imum)?(tasks|stops|trips|reloads)",
    "end-point": r"end(index|depot|point|location|x|y|lat|lon|latitude|longitude)?",
    "priorities": r"priority|prizes?",
}


class UnsupportedRules:
    """Collects a file's rules that cannot be kept as stated, to refuse them all in one message.

    A rule goes by its key in `IGNORABLE`.
    """

    def __init__(self, ignored: frozenset[str]) -> None:
        self._ignored = ignored
        self._first_seen_at: dict[str, str] = {}

    def is_ignored(self, rule: str | None) -> bool:
        """Whether the user has asked to solve without a rule."""
        return rule in self._ignored

    def add(self, rule: str, where: str) -> None:
        """Record where the file states a rule that cannot be kept, unless that rule is ignored."""
        if rule not in self._ignored:
            self._first_seen_at.setdefault(rule, where)

    def raise_if_any(self) -> None:
        """Refuse the file if any rule was recorded, and name the flags that would let it pass."""
        if not self._first_seen_at:
            return
        listed = "; ".join(
            f"{IGNORABLE[rule]} ({where})" for rule, where in self._first_seen_at.items()
        )
        flags = " ".join(f"--ignore {rule}" for rule in self._first_seen_at)
        raise InputError(
            f"this solver does not model, as stated, {listed}. To solve without: {flags}"
        )


def normalize_name(text: str) -> str:
    """Write a field's or a column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", text.casefold())


@lru_cache(1024)
def rule_of_field(field: str) -> str | None:
    """Tell from a field's or a column's name which rule it states, if any."""
    name = normalize_name(field)
    for rule, pattern in _FIELD_PATTERNS.items():
        if re.fullmatch(pattern, name):
            return rule
    return None
