"""Messages are written for the command. On the page, nobody can type its options."""

import re

# What the page has in place of some advice, in the order in which it is tried.
_REWORDINGS = (
    (r"For road times and distances, add --roads\.", "Whoever starts the service can add roads."),
    (
        r"Addresses are looked up only with --geocoder",
        "Addresses are looked up only if the service has a geocoder",
    ),
    (r"; see --history", ""),
    (r"[;,] see --check", ""),
    (r"^Work starts on .*", ""),
    (
        r"(only with a reload at its end), or after the event .+:back",
        r"\1, or once it is marked as back under 'Van late or out'",
    ),
    (r"unless the event .+?:back frees it", "unless it is marked back"),
    (r": --column name=TITLE", ""),
    (r"^--depot: ", "the depot: "),
    (r" \((if so: |to plan without it: )?--[^()]*\)", ""),
)
_OPTION = re.compile(r"(?<![\w-])--[a-z]")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z])")


def for_the_page(message: str) -> str:
    """Reword a message, and drop its later sentences that name an option."""
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    first, *others = _SENTENCE_END.split(message)
    kept = [first, *(sentence for sentence in others if not _OPTION.search(sentence))]
    return " ".join(kept)
