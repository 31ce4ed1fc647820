import pytest

from pylattice.formats.reading import read_file


@pytest.fixture
def read(tmp_path):
    """read_file on some bytes, under a name that tells nothing."""

    def read(content, **options):
        path = tmp_path / "conf"
        path.write_bytes(content)
        return read_file(path, **options)

    return read
