"""The files of `--out`, and finding them again for `--resume`."""

import hashlib
import re
import tempfile
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from runtime.errors import InputError
from runtime.files import make_folder, write_atomically
from runtime.formats.writer import document, short_form
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Failure, Result
from runtime.model.shop import Shop
from runtime.output.sheets import csv_bytes, csv_line, geojson, plan_csv
from runtime.output.visits import Streets

SUMMARY = "summary.csv"
_COLUMNS = ("name", "problem", "cost", "policy_cost", "steps", "seconds", "file", "error")
_FINGERPRINT = "instance_sha256"
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)


class Slot(NamedTuple):
    """Where one instance's files go."""

    instance: Instance
    stem: str
    fingerprint: str
    earlier: Result | None  # A finished result for this very instance that is already there.


class ResultFolder:
    def __init__(self, path: Path, plot: bool) -> None:
        make_folder(path)
        self._path, self._plot, self._next = path, plot, dict[str, int]()
        header, summary = csv_line(_COLUMNS), path / SUMMARY
        if summary.exists() and not _starts_with(summary, header.rstrip()):
            raise InputError(
                f"{summary} is not ours, and would be overwritten. Choose another --out"
            )
        # Rows go to disk as they come; the summary appears whole at the end.
        self._rows = tempfile.TemporaryFile("w+", encoding="utf-8", newline="", dir=path)  # noqa: SIM115
        self._rows.write(header)
        self._count = 0

    def reserve(self, instance: Instance) -> Slot:
        """A file name of its own. Names follow from the order of the inputs alone."""
        base = _safe_stem(instance.name)
        while True:
            number = self._next[_key(base)] = self._next.get(_key(base), 0) + 1
            stem = base if number == 1 else f"{base}~{number}"
            stored = self._stored(stem)
            if stored is not None:
                break
        fingerprint, earlier = _fingerprint(instance), None
        if stored.get(_FINGERPRINT) == fingerprint and not stored.get("interrupted"):
            try:
                earlier = msgspec.convert(stored, Result)
            except msgspec.ValidationError:
                earlier = None
        return Slot(instance, stem, fingerprint, earlier)

    def _stored(self, stem: str) -> dict[str, Any] | None:
        """Our result under this name, {} if there is none, or None for a file of the user's."""
        path = self._path / f"{stem}.json"
        if not path.exists():
            return {}
        if not _starts_with(path, f'{{"{_FINGERPRINT}"'):
            return None
        try:
            return msgspec.json.decode(path.read_bytes(), type=dict[str, Any])
        except (msgspec.MsgspecError, ValueError):
            return {}

    def write(
        self, slot: Slot | None, result: Result | Failure, streets: Streets | None = None
    ) -> None:
        self._count += 1
        if isinstance(result, Failure):
            self._rows.write(csv_line((result.name, *[""] * 6, result.error)))
            return
        assert slot is not None
        instance, fresh = slot.instance, result is not slot.earlier

        def path(ending: str) -> Path:
            return self._path / f"{slot.stem}{ending}"

        if self._plot and (fresh or not path(".png").exists()):
            from runtime.output.plot import picture

            write_atomically(path(".png"), picture(instance, result, streets))
        elif fresh and slot.earlier is not None:
            path(".png").unlink(missing_ok=True)  # It would show the plan that this one replaces.
        if fresh:
            write_atomically(path(".plan.csv"), plan_csv(instance, result))
            if isinstance(instance, Fleet) and instance.data.places.geographic:
                write_atomically(path(".geojson"), geojson(instance, result, streets))
            # Last, since its presence tells `--resume` that the instance is done.
            content = {_FINGERPRINT: slot.fingerprint, **result.to_dict()}
            write_atomically(path(".json"), msgspec.json.encode(content) + b"\n")
        figures = (result.cost, result.policy_cost, result.steps, result.seconds)
        self._rows.write(csv_line((result.name, result.problem, *figures, path(".json").name, "")))

    def close(self) -> None:
        with self._rows as rows:
            if self._count:
                rows.seek(0)
                write_atomically(self._path / SUMMARY, csv_bytes(rows.read()))


def _starts_with(path: Path, text: str) -> bool:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.read(len(text)) == text
    except OSError:
        return False


def _safe_stem(name: str) -> str:
    """A plain file name on every system: no path, no hidden file, no device, not too long."""
    stem = re.sub(r"[^\w.-]+", "_", name).encode()[:150].decode(errors="ignore")
    stem = stem.strip(".").lstrip("-") or "instance"
    return f"_{stem}" if _WINDOWS_DEVICES.fullmatch(stem) else stem


def _key(stem: str) -> str:
    """Names that some file systems take for the same."""
    return unicodedata.normalize("NFC", stem).casefold()


def _fingerprint(instance: Instance) -> str:
    """A hash of what the instance states. A field at its default adds nothing, so stored results
    are still found after new fields have come."""
    values: list[Any]
    if isinstance(instance, Shop) and instance.is_plain:
        ids = instance.job_ids, instance.machine_ids, instance.stage_ids
        values = [instance.name, *map(list, ids), instance.machines_per_stage, instance.times]
    elif isinstance(instance, Shop) or instance.problem == "vrp":
        values = [each for pair in document(instance).items() for each in pair]
    else:
        name, places, *others = short_form(instance)
        values = [name, places.points, places.geographic, places.distances, *others]
    digest = hashlib.sha256()
    for value in values:
        if isinstance(value, np.ndarray):
            digest.update(str(value.shape).encode())
            digest.update(np.ascontiguousarray(value, np.float64).data)
        else:
            digest.update(msgspec.json.encode(value, order="sorted"))
    return digest.hexdigest()
