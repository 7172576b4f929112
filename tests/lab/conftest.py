import warnings

import pytest

from skspec.lab import read_lab


@pytest.fixture
def read(tmp_path):
    """Save text as a laboratory's file, and return its table and the warnings as one text."""

    def save_and_read(content, **options):
        path = tmp_path / "lab.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = read_lab(path, **options)
        return table, " ".join(str(warning.message) for warning in caught)

    return save_and_read
