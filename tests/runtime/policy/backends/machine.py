"""What the tests of the GPU back ends need to know and to change on this machine."""

import msgspec

from runtime import BackendError
from runtime.policy.backends import cuda
from runtime.policy.manifest import File, checksum, load_model


def has_gpu():
    try:
        return bool(cuda.check_gpu(0))
    except BackendError:
        return False


def edit_manifest(folder, change):
    manifest = load_model(folder.name, folder.parent).manifest
    change(manifest)
    (folder / "manifest.json").write_bytes(msgspec.json.encode(manifest))


def write_file(folder, name, content):
    (folder / name).write_bytes(content)
    return File(name, checksum(content))
