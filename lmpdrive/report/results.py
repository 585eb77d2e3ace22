"""`Results`: the numbers as a user holds them, ready to be printed, tabulated and plotted."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass
from math import nan
from typing import Any, Protocol

from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import ResultSet
from lmpdrive.results.scene import Scene
from lmpdrive.results.start_up import StartUp
from lmpdrive.results.tables import table_columns

from .summary import summary_html, summary_text


class Pictures(Protocol):
    """What the figures of single samples need at one density, and ``results.json`` lacks."""

    @property
    def scene(self) -> Scene | None: ...
    @property
    def yield_map(self) -> YieldMap | None: ...
    @property
    def start_ups(self) -> Sequence[StartUp]: ...
    @property
    def avalanche(self) -> Scene | None: ...


@dataclass(frozen=True, kw_only=True, repr=False)
class Results(ResultSet):
    """The results of a study, or of the analysis of a user's files.

    It prints as a summary, and shows as a table in a notebook.

    Attributes:
        format: The version of this layout.
        verdict: On the model's assumptions, and on its predictions of the flow curve.
        warnings: Why each withheld value is withheld, and each check that failed.
        missing: The parts of the study that are not in the numbers, each with the reason.
        densities: In the study's order.
        settings: The resolved study, or the options of the command.
    """

    _pictures: InitVar[Mapping[float, Pictures] | None] = None  # no field, so not in the JSON

    def __post_init__(self, pictures: Mapping[float, Pictures] | None) -> None:
        object.__setattr__(self, "_pictures", pictures)

    def table(self, name: str = "summary") -> dict[str, list[Any]]:
        """Plain columns by name, as `pandas.DataFrame` takes them, and as in ``tables/``.

        An estimate takes two columns, ``x`` and ``x_error``. What is withheld is NaN.

        Args:
            name: ``summary`` has a row for each density, ``flow_curves`` for each rate,
                ``sensitivity`` for each definition, ``local_yield`` for each block that yielded,
                ``checks`` for each check, ``quasistatic`` for each density that has that part, and
                ``avalanches`` for each of its events.
        """
        columns = table_columns(self, name).items()
        return {key: [nan if cell is None else cell for cell in cells] for key, cells in columns}

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)


def pictures_of(results: Results, density: float) -> Pictures | None:
    return (vars(results)["_pictures"] or {}).get(density)
