"""Engines that this user has built, so that `--gpu` finds them with no `--artifacts`.

An engine is executable code. It is loaded only from here or from a folder that the user names.
"""

from pathlib import Path

from runtime.files import cache_folder
from runtime.policy.backends import nvidia
from runtime.policy.manifest import MANIFEST, Manifest, Model, checksum, load_model


def folder_for(manifest: Manifest, library: str, version: str, gpu_name: str | None) -> Path:
    """Where the whole exported model is kept. `gpu_name` is None for engines built on no GPU."""
    key = f"{manifest.weights.sha256} {library} {version} {gpu_name}"
    return cache_folder("engines") / f"{manifest.problem}-{checksum(key.encode())[:24]}"


def find(model: Model, gpu_name: str) -> Model | None:
    """Look for an export of the same weights with engines for this GPU and an installed library."""
    problem = model.manifest.problem
    if not any(cache_folder("engines").glob(f"{problem}-*")):
        return None  # Importing TensorRT takes time.
    for library in filter(nvidia.is_installed, nvidia.EXTRAS):
        version = nvidia.load_tensorrt(library).__version__
        for built_on in (gpu_name, None):
            folder = folder_for(model.manifest, library, version, built_on)
            if (folder / MANIFEST).is_file():
                return load_model(problem, folder)
    return None
