"""Write the files of `--out`, and find them again for `--resume`."""

import re
import tempfile
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import msgspec

from runtime.errors import InputError
from runtime.files import make_folder, write_atomically
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Failure, Result
from runtime.model.visits import Streets
from runtime.output.fingerprint import fingerprint
from runtime.output.geojson import plan_geojson
from runtime.output.plan_csv import csv_bytes, csv_line, plan_csv

SUMMARY = "summary.csv"
_SUMMARY_COLUMNS = ("name", "problem", "cost", "policy_cost", "steps", "seconds", "file", "error")
_FINGERPRINT_KEY = "instance_sha256"  # The first key of each result file, which marks it as ours.
_MAX_STEM_BYTES = 150
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)


class Slot(NamedTuple):
    """The file name that is reserved for one instance, and what is already stored under it."""

    instance: Instance
    stem: str  # The file name without its suffix.
    fingerprint: str
    earlier: Result | None  # A finished result for this very instance.


class ResultFolder:
    """A folder with each instance's files and a summary. A user's own JSON there is kept."""

    def __init__(self, path: Path, plot: bool) -> None:
        make_folder(path)
        self._path = path
        self._plot = plot
        self._num_uses = Counter[str]()  # Of each file name, as `_fold_case` gives it.

        header = csv_line(_SUMMARY_COLUMNS)
        summary = path / SUMMARY
        if summary.exists() and not _starts_with(summary, header.rstrip()):
            raise InputError(
                f"{summary} is not ours, and would be overwritten. Choose another --out"
            )
        # Rows go to disk as they come; the summary appears whole at the end.
        self._summary_rows = tempfile.TemporaryFile(  # noqa: SIM115
            "w+", encoding="utf-8", newline="", dir=path
        )
        self._summary_rows.write(header)
        self._num_results = 0

    def reserve(self, instance: Instance) -> Slot:
        """Give an instance a file name of its own. Names follow from the inputs' order alone."""
        stem = self._next_stem(instance.name)
        while _is_foreign(self._file(stem, ".json")):
            stem = self._next_stem(instance.name)
        digest = fingerprint(instance)
        earlier = _read_finished_result(self._file(stem, ".json"), digest)
        return Slot(instance, stem, digest, earlier)

    def write(
        self, slot: Slot | None, result: Result | Failure, streets: Streets | None = None
    ) -> None:
        """Write a result's files and its row of the summary. A failure has only the row."""
        self._num_results += 1
        if isinstance(result, Failure):
            self._add_summary_row(name=result.name, error=result.error)
            return

        assert slot is not None
        self._update_picture(slot, result, streets)
        if result is not slot.earlier:
            self._write_plan(slot, result, streets)
        self._add_summary_row(
            name=result.name,
            problem=result.problem,
            cost=result.cost,
            policy_cost=result.policy_cost,
            steps=result.steps,
            seconds=result.seconds,
            file=self._file(slot.stem, ".json").name,
        )

    def close(self) -> None:
        """Write the summary, if there was any result."""
        with self._summary_rows as rows:
            if self._num_results:
                rows.seek(0)
                write_atomically(self._path / SUMMARY, csv_bytes(rows.read()))

    def _file(self, stem: str, suffix: str) -> Path:
        return self._path / f"{stem}{suffix}"

    def _next_stem(self, name: str) -> str:
        """Give "name" at first, then "name~2", "name~3" and so on."""
        stem = _safe_stem(name)
        key = _fold_case(stem)
        self._num_uses[key] += 1
        number = self._num_uses[key]
        return stem if number == 1 else f"{stem}~{number}"

    def _update_picture(self, slot: Slot, result: Result, streets: Streets | None) -> None:
        path = self._file(slot.stem, ".png")
        is_new = result is not slot.earlier
        if self._plot and (is_new or not path.exists()):
            from runtime.output.plot.picture import plan_png  # Matplotlib is optional.

            write_atomically(path, plan_png(slot.instance, result, streets))
        elif is_new and slot.earlier is not None:
            path.unlink(missing_ok=True)  # It would show the plan that this one replaces.

    def _write_plan(self, slot: Slot, result: Result, streets: Streets | None) -> None:
        instance = slot.instance
        write_atomically(self._file(slot.stem, ".plan.csv"), plan_csv(instance, result))
        if isinstance(instance, Fleet) and instance.data.places.geographic:
            geojson = plan_geojson(instance, result, streets)
            write_atomically(self._file(slot.stem, ".geojson"), geojson)
        # Last, since its presence tells `--resume` that the instance is done.
        content = {_FINGERPRINT_KEY: slot.fingerprint, **result.to_dict()}
        write_atomically(self._file(slot.stem, ".json"), msgspec.json.encode(content) + b"\n")

    def _add_summary_row(self, **cells: object) -> None:
        self._summary_rows.write(csv_line(cells.get(column, "") for column in _SUMMARY_COLUMNS))


def _is_foreign(path: Path) -> bool:
    """Whether a JSON file exists that is not one of our results."""
    return path.exists() and not _starts_with(path, f'{{"{_FINGERPRINT_KEY}"')


def _read_finished_result(path: Path, digest: str) -> Result | None:
    """Read a stored result, unless it is missing, damaged, interrupted or of another instance."""
    if not path.exists():
        return None
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=dict[str, object])
    except (msgspec.MsgspecError, ValueError):
        return None
    if stored.get(_FINGERPRINT_KEY) != digest or stored.get("interrupted"):
        return None
    try:
        return msgspec.convert(stored, Result)
    except msgspec.ValidationError:
        return None


def _starts_with(path: Path, text: str) -> bool:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.read(len(text)) == text
    except OSError:
        return False


def _safe_stem(name: str) -> str:
    """Make a plain file name for every system: no path, no hidden file, no device, not too long."""
    stem = re.sub(r"[^\w.-]+", "_", name)
    stem = stem.encode()[:_MAX_STEM_BYTES].decode(errors="ignore")
    stem = stem.strip(".").lstrip("-") or "instance"
    return f"_{stem}" if _WINDOWS_DEVICES.fullmatch(stem) else stem


def _fold_case(stem: str) -> str:
    """Make names equal that some file systems take for the same."""
    return unicodedata.normalize("NFC", stem).casefold()
