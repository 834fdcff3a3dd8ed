import pytest

from dfipm_backend import read_mps


@pytest.fixture
def read(tmp_path):
    """Read MPS text or bytes as the file tmp_path / "model.mps"."""

    def read(content, **options):
        path = tmp_path / "model.mps"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mps(path, **options)

    return read
