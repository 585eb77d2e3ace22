"""The thermo output of a LAMMPS log, run by run."""

import os
import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, warn

from .text import read_text
from .thermo_rows import own_rows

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
        error: The ``ERROR`` line that ended the run, if one did.
        path: The log.
    """

    columns: dict[str, NDArray[np.float64]]
    line: int
    complete: bool
    dangerous_builds: int | None = None
    minimization: bool = False
    timestep: float | None = None
    deform_rates: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    path: str = ""


def read_log(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], encoding: str | None = None
) -> list[ThermoRun]:
    """Every run of a LAMMPS log or screen output, in the one-line, multi or YAML style.

    Several logs give their runs in the order of the list. Text between rows is skipped, and so
    are numbers that do not continue the run's steps. A run cut short keeps its whole rows.

    Raises:
        InputError: The file cannot be read, or holds no thermo output.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise InputError("No file was given. Name a LAMMPS log.")
    return [run for each in paths for run in parse_log(read_text(each, encoding), each)]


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
    runs = [draft.finish(lines, str(path)) for draft in parser.drafts if draft.values]
    if strays := [number for draft in parser.drafts for number in draft.strays]:
        warn(
            f"{path}, line {min(strays)}: a row does not match its thermo header or continue its "
            f"run (fix print writes such rows). Rows left out for this reason: {len(strays)}."
        )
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
    interval: int | None
    multi: bool = False
    values: "array[float]" = field(default_factory=lambda: array("d"))
    rows: list[int] = field(default_factory=list)  # the line of each row in `values`
    strays: list[int] = field(default_factory=list)  # the lines of numbers that are no rows
    complete: bool = False
    dangerous_builds: int | None = None
    error: str | None = None

    def finish(self, lines: list[str], path: str) -> ThermoRun:
        width = len(self.header)
        table = np.array(self.values[: len(self.values) // width * width]).reshape(-1, width)
        if len(self.rows) > 1 and not self.minimization:  # in which no fix prints
            columns = dict(zip(self.header, table.T, strict=True))
            own = own_rows(columns, (lines[number - 1] for number in self.rows), self.interval)
            self.strays += np.array(self.rows)[~own].tolist()
            table = table[own]
        return ThermoRun(
            dict(zip(self.header, table.T.copy(), strict=True)),
            self.line,
            self.complete,
            self.dangerous_builds,
            self.minimization,
            self.timestep,
            self.deform_rates,
            self.error,
            path,
        )


class _Parser:
    """Follows a log line by line: the echoed commands, then each run's header, rows and summary."""

    def __init__(self) -> None:
        self.drafts: list[_Draft] = []
        self._run: _Draft | None = None
        self._header_is_due = False
        self._continued = ""
        self._timestep: float | None = None
        self._deform: dict[str, dict[str, float]] = {}
        self._minimizing = False
        self._interval: int | None = None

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
            self._multi_row(start[1], start[2])
        elif line.startswith("Loop time of "):
            if self._run:
                self._run.complete = True
            self._run = None
        elif self._run and line.startswith(("ERROR:", "ERROR on proc")):
            self._run.error, self._run = line, None
        elif self._run and self._run.multi and words[1:2] == ["="]:
            pairs = _MULTI_PAIR.findall(line)  # a custom style may repeat the banner's two
            self._multi_pairs([pair for pair in pairs if pair[0] not in ("Step", "CPU")])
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
        self._run = _Draft(header, number, self._timestep, rates, self._minimizing, self._interval)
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
            self._run.rows.append(number)
        elif len(words) == len(self._run.header) or row:
            self._run.strays.append(number)

    def _multi_row(self, step: str, cpu: str) -> None:
        """Begin a row in the multi style. It replaces one that was left unfinished."""
        assert self._run is not None
        if width := len(self._run.header):
            del self._run.values[len(self._run.values) // width * width :]
        self._multi_pairs([("Step", step), ("CPU", cpu)])

    def _multi_pairs(self, pairs: list[tuple[str, str]]) -> None:
        """Add ``name = value`` pairs to a run in the multi style, whose first row names them."""
        assert self._run is not None
        header, values = self._run.header, self._run.values
        for name, word in pairs:
            if name not in header and len(values) == len(header):
                header.append(name)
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
            case ["thermo", every]:
                self._interval = int(every) if every.isdecimal() else 0
            case ["fix", name, _, kind, *args] if kind.partition("/")[0] == "deform":
                self._deform[name] = {
                    tilt: rate
                    for tilt, style, word in zip(args, args[1:], args[2:], strict=False)
                    if tilt in ("xy", "xz", "yz")
                    and style in ("erate", "erate/rescale")
                    and (rate := _number(word))
                }
            case ["unfix", name]:
                self._deform.pop(name, None)
            case ["run" | "minimize" as command, _, *_]:
                self._minimizing = command == "minimize"
            case ["clear"]:
                self._forget_commands()

    def _forget_commands(self) -> None:
        self._timestep, self._deform, self._minimizing, self._interval = None, {}, False, None


def _number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None
