import pytest

from tests.storage.logs import RIG_TEXT


@pytest.fixture
def log(tmp_path):
    """Where the log of `rig` goes, in a folder whose name troubles URLs and INI files."""
    folder = tmp_path / "50% ä?b#c: d"
    folder.mkdir()
    return folder / "log.db"


@pytest.fixture
def rig(log):
    path = log.with_name("rig.toml")
    path.write_text(RIG_TEXT)
    return str(path)
