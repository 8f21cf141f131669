"""Find the tables in a sheet by their title rows, and pass over what is no data."""

from itertools import takewhile

from runtime.errors import InputError
from runtime.formats.rules import normalize_name
from runtime.formats.tables.find.cells import Row, Sheet, is_total, label, looks_numeric
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.units import UNITS
from runtime.formats.tables.words import words
from runtime.notices import notice

_STAGE_CORNERS = ("", "stage", "stages")


def tables_of(sheet: Sheet, titles: frozenset[str] = frozenset()) -> list[Table]:
    """`titles`, as `normalize_name` writes them, are known to be those of columns."""
    starts: list[int] = []
    for index, row in enumerate(sheet.rows):
        if _is_header(sheet.rows, index, bool(starts), titles):
            if starts and starts[-1] == index - 1 and not row.after_gap:
                starts.pop()  # A title, or a row of stages.
            starts.append(index)
    if not starts and len(sheet.rows) > 1 and len(sheet.rows[-1].cells) > 1:
        if _has_unknown_titles(sheet.rows):
            return [_table(sheet, 0, None)]
        return [Table(sheet.name, sheet, Row("", []), sheet.rows, caption=sheet.name).fill()]
    ends = [*starts[1:], None]
    return [_table(sheet, start, end) for start, end in zip(starts, ends, strict=False)]


def _has_unknown_titles(rows: list[Row]) -> bool:
    """Whether the first row has text where the next has numbers, and no numbers itself."""
    first, second = ([cell for cell in row.cells if cell != ""] for row in rows[:2])
    return not any(map(looks_numeric, first)) and any(map(looks_numeric, second))


def _is_header(rows: list[Row], index: int, within: bool, titles: frozenset[str]) -> bool:
    """Whether a row holds titles. `within` says that a table has begun above it."""
    row = rows[index]
    filled = [cell for cell in row.cells if cell != ""]
    below = rows[index + 1 : index + 1 + len(filled)]
    stands_apart = not within or row.after_gap or _is_title(rows[index - 1])
    if stands_apart and len(filled) > 2 and _heads_matrix(row, below):
        return True
    must_be_words = filled if within else filled[:1]
    if any(not isinstance(cell, str) or cell[0].isdigit() for cell in must_be_words):
        return not within and index == 0 and row.cells[0] == "" and bool(below)
    if _is_units(row) or str(filled[0]).startswith("# "):
        return False

    said = [words(str(cell)) for cell in filled]
    if any(map(looks_numeric, filled)):  # Machines that go by numbers.
        return not within and said[0].only("job", "machine", "stage", "id", "name")
    if len(filled) == 1:
        is_lone_title = said[0].only("vehicle", "capacity", "machine", "id")
        is_lone_title = is_lone_title and said[0].concepts != ("id",)
        return is_lone_title and stands_apart and bool(below) and _is_title(below[0])
    num_known = sum(
        bool(title.concepts) or normalize_name(str(cell)) in titles
        for title, cell in zip(said, filled, strict=True)
    )
    if not within:
        return _begins_first_table(row, below, has_known_title=num_known > 0)

    num_telling = sum(
        w.has("lat", "lon", "x", "y", "capacity", "speed") and not w.unknown for w in said
    )
    is_under_stages = index < 5 and normalize_name(str(rows[index - 1].cells[0])) in _STAGE_CORNERS
    if num_telling > 1 or (is_under_stages and said[0].only("job", "machine", "id", "name")):
        return True
    return num_known > max(1, len(filled) / 2) and (stands_apart or num_telling > 0)


def _begins_first_table(row: Row, below: list[Row], has_known_title: bool) -> bool:
    """A row of words is no header if it is far narrower than the rows under it."""
    data = [*below[:1], *takewhile(lambda later: not later.after_gap, below[1:3])]
    width = max((len(set(later.cells) - {""}) for later in data), default=0)
    is_wide_enough = 2 * sum(cell != "" for cell in row.cells) >= width
    return (has_known_title or row.cells[0] == "") and is_wide_enough and not _is_title(row)


def stage_row(table: Table) -> Row | None:
    """The row above a table's titles, if it names the stage of each machine."""
    above = table.above
    if above is None or table.header.after_gap or len(table.columns) < 2:
        return None
    corner, first_stage = (above.at(column.position) for column in table.columns[:2])
    return above if normalize_name(str(corner)) in _STAGE_CORNERS and first_stage != "" else None


def _heads_matrix(row: Row, below: list[Row]) -> bool:
    if _has_zero_diagonal(below, len(row.cells)) and len(set(row.cells)) == len(row.cells):
        return True  # Its rows have no labels.
    heads = [str(label(cell)) for cell in row.cells[1:] if cell != ""]
    return (
        len(set(heads)) == len(heads) > 1  # A symmetric matrix without labels looks the same.
        and heads[:3] == [str(label(each.cells[0])) for each in below[: len(heads)]][:3]
    )


def _has_zero_diagonal(rows: list[Row], size: int) -> bool:
    is_zero = (row.at(index) in (0, "0", "0.0") for index, row in enumerate(rows))
    return len(rows) == size and all(is_zero)


def _is_title(row: Row) -> bool:
    filled = {cell for cell in row.cells if cell != ""}  # A merged title repeats.
    return len(filled) == 1 and not looks_numeric(next(iter(filled)))


def _is_units(row: Row) -> bool:
    return all(isinstance(c, str) and normalize_name(c) in ("", "units", *UNITS) for c in row.cells)


def _table(sheet: Sheet, start: int, end: int | None) -> Table:
    header, rows = sheet.rows[start], sheet.rows[start + 1 : end]
    above = sheet.rows[start - 1] if start else None
    if end is not None and rows and _is_title(rows[-1]) and rows[-1].after_gap:
        rows = rows[:-1]
    units = rows[0] if rows and _is_units(rows[0]) else None
    rows = [row for row in rows[units is not None :] if not str(row.cells[0]).startswith("# ")]
    rows = [row for row in rows if row.cells != header.cells]  # Repeated on each printed page.
    # Only at the foot of the table, or with little else: a customer may be called Total.
    for row in [
        r for r in rows if is_total(r) and (r is rows[-1] or r.cells.count("") * 2 > len(r.cells))
    ]:
        notice(f"{sheet.name}: {row.where} is a total, and is passed over.")
        rows.remove(row)
    for row in rows if sheet.delimiter else ():
        if len(row.cells) > len(header.cells) and any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{row.where} has more cells than its header. A decimal comma needs quotes or "
                "semicolons"
            )
    if rows and sheet.cut_off(rows[-1], header):
        raise InputError(f"{rows[-1].where} has fewer cells than its header; is the file cut off?")
    return Table(sheet.name, sheet, header, rows, above, _caption(sheet, start)).fill(units)


def _caption(sheet: Sheet, start: int) -> str:
    """What a table is called: by a title above it, or by its sheet unless it is a later one."""
    above = sheet.rows[start - 1] if start else None
    if above is None or not (_is_title(above) and (above.after_gap or start == 1)):
        return "" if start > 1 else sheet.name
    title = str(next(cell for cell in above.cells if cell != ""))
    return title if words(title).concepts else sheet.name
