import pytest

from lmpdrive.engine.launch import Launcher


@pytest.fixture
def launcher(tmp_path):
    (tmp_path / "scratch").mkdir()
    return Launcher(tmp_path / "scratch", None, {})
