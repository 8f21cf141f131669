"""Engines that this user has built, so that `--gpu` finds them with no `--artifacts`.

An engine is executable code. It is loaded only from here or from a folder that the user names.
"""

from importlib.util import find_spec
from pathlib import Path

from runtime.files import cache_folder
from runtime.policy.backends import nvidia
from runtime.policy.manifest import MANIFEST, Manifest, Model, checksum, load_model


def folder_for(manifest: Manifest, library: str, version: str, gpu: str | None) -> Path:
    """Where the whole exported model is kept. `gpu` is None for engines that were built on none."""
    key = f"{manifest.weights.sha256} {library} {version} {gpu}"
    return cache_folder("engines") / f"{manifest.problem}-{checksum(key.encode())[:24]}"


def find(model: Model, gpu: str) -> Model | None:
    """An export of the same weights with engines for this GPU and an installed library."""
    if not any(cache_folder("engines").glob(f"{model.manifest.problem}-*")):
        return None  # Importing TensorRT takes time.
    for library in filter(installed, nvidia.EXTRAS):
        for built_on in (gpu, None):
            version = nvidia.tensorrt(library).__version__
            folder = folder_for(model.manifest, library, version, built_on)
            if (folder / MANIFEST).is_file():
                return load_model(model.manifest.problem, folder)
    return None


def installed(library: str) -> bool:
    """Whether a module of `nvidia.EXTRAS` is there."""
    return find_spec(library) is not None
