"""Print Markdown tables a row at a time, so that a long run shows its figures as they come."""

# A figure that needs rounding is formatted by the part that knows its precision.
Cell = str | int | float


def print_header(title: str, *columns: str) -> None:
    """Begin a table under a heading."""
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: Cell) -> None:
    """Add a row to the table that was begun last."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
