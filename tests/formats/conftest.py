import pytest

from dfipm_backend import read_lp, read_mps


def _reader(read_file, path):
    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, **options)

    return read


@pytest.fixture
def read(tmp_path):
    """Read MPS text or bytes as the file tmp_path / "model.mps"."""
    return _reader(read_mps, tmp_path / "model.mps")


@pytest.fixture
def parse(tmp_path):
    """Read LP-format text or bytes as the file tmp_path / "model.lp"."""
    return _reader(read_lp, tmp_path / "model.lp")
