"""The thermo output of a LAMMPS log, run by run."""

import os
import re
from array import array
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, warn

from .text import read_text

_MEMORY_LINES = ("Per MPI rank memory allocation", "Memory usage per processor")
_LOG_LINE = re.compile(
    r"^\s*(LAMMPS \(|Loop time of |Per MPI rank memory|Memory usage per processor)", re.MULTILINE
)
_HEADER_WORD = re.compile(r"[A-Za-z_][^\s=]*")
_MULTI_START = re.compile(r"-+ Step\s+(\d+) -+ CPU =\s*(\S+)")
_MULTI_PAIR = re.compile(r"(\S+)\s+=\s+(\S+)")
_DEFAULT_TIMESTEPS = {"lj": 0.005, "real": 1.0, "metal": 0.001}
_YAML_PUNCTUATION = str.maketrans("", "", ",'")


@dataclass(frozen=True)
class ThermoRun:
    """The thermo output of one ``run`` or ``minimize``.

    Attributes:
        columns: One array of shape (rows,) for each word of the header, as written there.
        line: Where the header is in the log, counted from 1.
        complete: Whether the run's "Loop time" line is there.
        dangerous_builds: LAMMPS's count, or None where the log does not give it.
        minimization: Whether this is a minimisation, whose steps are not time.
        timestep: The time step in force, if the log shows it.
        deform_rates: The ``erate`` of each tilt (``"xy"``, ``"xz"``, ``"yz"``) under
            ``fix deform``, as far as the log echoes the commands.
    """

    columns: dict[str, NDArray[np.float64]]
    line: int
    complete: bool
    dangerous_builds: int | None = None
    minimization: bool = False
    timestep: float | None = None
    deform_rates: dict[str, float] = field(default_factory=dict)


def read_log(path: str | os.PathLike[str], encoding: str | None = None) -> list[ThermoRun]:
    """Every run of a LAMMPS log or screen output, in the one-line, multi or YAML style.

    Warnings and other text between rows are skipped. A run cut short keeps its whole rows.

    Raises:
        InputError: The file cannot be read, or holds no thermo output.
    """
    return parse_log(read_text(path, encoding), path)


def is_log(text: str) -> bool:
    """Whether a text holds one of the lines that only LAMMPS writes."""
    return _LOG_LINE.search(text) is not None


def parse_log(text: str, path: str | os.PathLike[str]) -> list[ThermoRun]:
    """What `read_log` gives for a file with this text; ``path`` names it in messages."""
    *lines, unfinished = text.split("\n")
    # A last line without its end may stop inside a number, so it cannot be a row.
    if unfinished.startswith("Loop time of "):
        lines.append(unfinished)
    parser = _Parser()
    for number, line in enumerate(lines, start=1):
        parser.feed(line.strip(), number)
    if parser.damaged:
        warn(
            f"{path}, line {parser.damaged[0]}: a row does not match its thermo header. "
            f"Rows left out for this reason: {len(parser.damaged)}."
        )
    runs = [draft.finish() for draft in parser.drafts if draft.values]
    if not runs:
        raise InputError(
            f"{path} holds no thermo output. Give the log of a LAMMPS job that reached a run."
        )
    return runs


@dataclass
class _Draft:
    """A run that is still being read."""

    header: list[str]
    line: int
    timestep: float | None
    deform_rates: dict[str, float]
    minimization: bool
    multi: bool = False
    values: "array[float]" = field(default_factory=lambda: array("d"))
    complete: bool = False
    dangerous_builds: int | None = None

    def finish(self) -> ThermoRun:
        width = len(self.header)
        table = np.array(self.values[: len(self.values) // width * width]).reshape(-1, width)
        return ThermoRun(
            dict(zip(self.header, table.T.copy(), strict=True)),
            self.line,
            self.complete,
            self.dangerous_builds,
            self.minimization,
            self.timestep,
            self.deform_rates,
        )


class _Parser:
    """Follows a log line by line: the echoed commands, then each run's header, rows and summary."""

    def __init__(self) -> None:
        self.drafts: list[_Draft] = []
        self.damaged: list[int] = []
        self._run: _Draft | None = None
        self._header_is_due = False
        self._continued = ""
        self._timestep: float | None = None
        self._deform: dict[str, dict[str, float]] = {}
        self._minimizing = False

    def feed(self, line: str, number: int) -> None:
        if line.startswith(("keywords: [", "- [")):
            line = line[line.index("[") + 1 :].removesuffix("]").translate(_YAML_PUNCTUATION)
        words = line.split()
        if not words or line.startswith(("WARNING", "#")):
            return
        if _number(words[0]) is not None:
            self._row(words, number)
        elif line.startswith(_MEMORY_LINES):
            self._run, self._header_is_due = None, True
        elif line.startswith("LAMMPS ("):
            self._run = None
            self._forget_commands()
        elif start := _MULTI_START.match(line):
            if self._run is None or not self._run.multi:
                self._start([], number).multi = True
            self._multi_pairs([("Step", start[1]), ("CPU", start[2])])
        elif line.startswith("Loop time of "):
            if self._run:
                self._run.complete = True
            self._run = None
        elif self._run and self._run.multi and words[1:2] == ["="]:
            self._multi_pairs(_MULTI_PAIR.findall(line))
        elif self._is_header(words):
            self._start(words, number)
        elif not self._summary(line, words):
            self._command(line)

    def _is_header(self, words: list[str]) -> bool:
        if not all(_HEADER_WORD.fullmatch(word) for word in words):
            return False
        # "run ... pre no" prints its header without the line on memory.
        repeated = bool(self.drafts) and words == self.drafts[-1].header
        return self._header_is_due or repeated or (self._run is None and words[0] == "Step")

    def _start(self, header: list[str], number: int) -> _Draft:
        rates = {tilt: rate for fix in self._deform.values() for tilt, rate in fix.items()}
        self._run = _Draft(header, number, self._timestep, rates, self._minimizing)
        self._header_is_due = False
        self.drafts.append(self._run)
        return self._run

    def _row(self, words: list[str], number: int) -> None:
        if self._run is None or self._run.multi:
            return
        try:
            row = [float(word) for word in words]
        except ValueError:
            row = []
        if len(row) == len(self._run.header):
            self._run.values.extend(row)
        elif len(words) == len(self._run.header) or row:
            self.damaged.append(number)

    def _multi_pairs(self, pairs: list[tuple[str, str]]) -> None:
        """Add ``name = value`` pairs to a run in the multi style, whose first row names them."""
        assert self._run is not None
        header, values = self._run.header, self._run.values
        for name, word in pairs:
            if name not in header and len(values) == len(header):
                header.append(name)
            if name == "Step":  # a new row replaces one that was left unfinished
                del values[len(values) // len(header) * len(header) :]
            value = _number(word)
            if value is not None and name == header[len(values) % len(header)]:
                values.append(value)

    def _summary(self, line: str, words: list[str]) -> bool:
        """Take what LAMMPS says about the last run; False if the line is nothing of the kind."""
        if not self.drafts:
            return False
        if line.startswith("Dangerous builds =") and words[-1].isdecimal():
            self.drafts[-1].dangerous_builds = int(words[-1])
        elif line.startswith("Minimization stats"):
            self.drafts[-1].minimization = True
        else:
            return False
        return True

    def _command(self, line: str) -> None:
        """Follow an echoed command. One with variables is echoed again with their values."""
        line, self._continued = self._continued + line, ""
        if line.endswith("&"):
            self._continued = line[:-1] + " "
            return
        match line.partition("#")[0].split():
            case ["timestep", step] | ["Time", "step", ":", step]:
                self._timestep = _number(step)
            case ["units", style]:
                self._timestep = _DEFAULT_TIMESTEPS.get(style)
            case ["read_restart", *_]:  # which brings a time step of its own
                self._timestep = None
            case ["fix", name, _, "deform" | "deform/kk", *args]:
                self._deform[name] = {
                    tilt: rate
                    for tilt, style, word in zip(args, args[1:], args[2:], strict=False)
                    if tilt in ("xy", "xz", "yz") and style == "erate" and (rate := _number(word))
                }
            case ["unfix", name]:
                self._deform.pop(name, None)
            case ["run" | "minimize" as command, _, *_]:
                self._minimizing = command == "minimize"
            case ["clear"]:
                self._forget_commands()

    def _forget_commands(self) -> None:
        self._timestep, self._deform, self._minimizing = None, {}, False


def _number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None
