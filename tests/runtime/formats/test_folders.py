"""Reading from disk."""

import pytest

from runtime import InputError, read


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1,024 MiB"):
        read(tmp_path / "huge.json")
