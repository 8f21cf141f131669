"""Take files into a day, and know their layout again."""

from collections.abc import Sequence

from msgspec import structs

from runtime.desk.state import File, Layout


def titles_of(file: File) -> list[list[str]]:
    """A file's layout: the titles of its tables, in whatever order the columns stand."""
    return [sorted(title.lower() for title in titles) for titles in file.tables.values()]


def has_layout_of(file: File, other: File) -> bool:
    """Whether two files have tables with the same titles."""
    return bool(file.tables) and titles_of(file) == titles_of(other)


def with_files(files: Sequence[File], new_files: Sequence[File]) -> list[File]:
    """Add files to a day's. One replaces an earlier one with its name, or else with its layout.

    A file that has no tables is an instance by itself.
    """
    if not all(file.tables for file in (*files, *new_files)):
        files = []
    kept = list(files)
    replaceable = list(range(len(kept)))
    for file in new_files:
        same_name = [index for index in replaceable if kept[index].name == file.name]
        same_layout = [index for index in replaceable if has_layout_of(file, kept[index])]
        index = next(iter(same_name + same_layout), None)
        if index is None:
            kept.append(_with_free_names(file, kept))
            continue
        replaceable.remove(index)
        if has_layout_of(file, kept[index]):
            kept[index] = _in_place_of(kept[index], file)
        else:
            kept[index] = _with_free_names(file, [*kept[:index], *kept[index + 1 :]])
    return kept


def in_layout(files: Sequence[File], layout: Layout) -> list[File] | None:
    """A layout's files with these in their places, if they fit and bring its tasks.

    The layout's other files, such as a list of vans, stay as they were last time.
    """
    merged = with_files(layout.files, files)
    is_same = len(merged) == len(layout.files) and all(map(has_layout_of, merged, layout.files))
    if not is_same or layout.setup.menus is None:
        return None
    checksums = {file.checksum for file in files}
    new_tables = [name for file in merged if file.checksum in checksums for name in file.tables]
    of_tasks = ("stops", "orders", "jobs", "operations")
    task_rows = [part.rows or "" for part in layout.setup.menus.parts if part.role in of_tasks]
    brings_tasks = all(any(name in rows for name in new_tables) for rows in task_rows[:1])
    return merged if brings_tasks else None


def _in_place_of(earlier: File, file: File) -> File:
    """A file whose tables go by the names of an earlier one's, which the menus know."""
    return structs.replace(
        file, tables=dict(zip(earlier.tables, file.tables.values(), strict=True))
    )


def _with_free_names(file: File, others: Sequence[File]) -> File:
    taken = {name.lower() for other in others for name in other.tables}
    tables = {
        f"{file.name} {name}" if name.lower() in taken else name: titles
        for name, titles in file.tables.items()
    }
    return structs.replace(file, tables=tables)
