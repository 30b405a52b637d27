import pytest

from orbitcalc.formats.orbits.read import read_orbits


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as an orbit file, and gives the bodies and the notes."""

    def read(content):
        path = tmp_path / "orbits"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_orbits([path])[:2]

    return read
