import pytest

from lmpdrive.engine.launch import Launcher


@pytest.fixture
def launcher(tmp_path):
    """Stock LAMMPS, whose forces are exact to rounding."""
    (tmp_path / "scratch").mkdir()
    return Launcher(tmp_path / "scratch", None, {}, why_stock="the test wants stock LAMMPS")
