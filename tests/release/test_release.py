"""A program that was written against a release keeps working."""

from dataclasses import fields
from pathlib import Path
from typing import get_type_hints

import pytest

from lmpdrive.workflows.forecast import forecast
from tests.release.surface import surface

#: Each form of import that the docs and examples of 0.1.0 show.
IMPORTS = """
import hl_theory as hl
import lmpdrive
from lmpdrive import read_flow_curves
from lmpdrive.analysis import Box, Definitions, Frame, LocalFit, Recording, d2min
from lmpdrive.analysis import fit_herschel_bulkley, measure_events, record, strain_increment
from lmpdrive.analysis.series import check_steady, series_mean
"""


@pytest.mark.filterwarnings("ignore::lmpdrive.LmpdriveWarning")
def test_every_name_argument_command_flag_and_key_is_still_there():
    now = surface()
    released = set(Path(__file__).with_name("0.1.0.txt").read_text("utf-8").splitlines())
    assert sorted(line for line in released - now if " requires " not in line) == []

    demands = (line.partition(" requires ") for line in now - released if " requires " in line)
    assert [name + more for name, _, more in demands if name in released] == []


def test_the_imports_of_its_docs_and_examples():
    names = {}
    exec(IMPORTS, names)
    assert names["series_mean"] is names["lmpdrive"].analysis.series_mean


def test_the_json_keys_of_a_dry_run():
    keys = {field.name for field in fields(get_type_hints(forecast)["return"])}
    assert keys >= {"tasks", "workers", "worker_seconds", "wall_seconds", "disk_bytes"}


def test_the_parts_of_only(cli):
    assert all(part in cli("run", "--help").out for part in ("flow|", "micro|", "local-yield"))
