"""The cache of compiled kernels."""

from runtime.search import jit


def test_the_cache_goes_to_a_folder_that_can_be_written(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.gettempdir", lambda: str(tmp_path))
    assert jit.cache_folder.__wrapped__().parent.parent == tmp_path
