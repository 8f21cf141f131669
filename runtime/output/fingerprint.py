"""The hash by which `--resume` knows that a stored result belongs to an instance."""

import hashlib

import msgspec
import numpy as np

from runtime.formats.short_forms import short_form
from runtime.formats.writer import document
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.shop import Shop


def fingerprint(instance: Instance) -> str:
    """Hash what an instance states, with SHA-256.

    A field at its default adds nothing, so stored results are still found after new fields come.
    """
    digest = hashlib.sha256()
    for value in _stated_values(instance):
        if isinstance(value, np.ndarray):
            digest.update(str(value.shape).encode())
            digest.update(np.ascontiguousarray(value, np.float64).data)
        else:
            digest.update(msgspec.json.encode(value, order="sorted"))
    return digest.hexdigest()


def _stated_values(instance: Instance) -> list[object]:
    """What is hashed. Any change to the values or their order outdates every stored result."""
    if isinstance(instance, Shop) and instance.is_plain:
        return [
            instance.name,
            list(instance.job_ids),
            list(instance.machine_ids),
            list(instance.stage_ids),
            instance.machines_per_stage,
            instance.times,
        ]
    if isinstance(instance, Fleet) and instance.is_short_form:
        name, places, *other_fields = short_form(instance)
        return [name, places.points, places.geographic, places.distances, *other_fields]

    values: list[object] = []
    for field, value in document(instance).items():
        values.append(field)
        if field == "profiles":
            for name, matrices in value.items():
                values += [name, list(matrices), *matrices.values()]
        elif field in ("stops", "orders", "jobs"):
            values.append(list(map(_without_info, value)))
        else:
            values.append(value)
    return values


def _without_info(task: dict[str, object]) -> dict[str, object]:
    """An address or a note does not change the plan."""
    return {field: value for field, value in task.items() if field != "info"}
