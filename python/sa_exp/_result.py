"""What a results folder says."""

from __future__ import annotations

import copy
import functools
import html
import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from sa_exp._errors import SpecError

if TYPE_CHECKING:
    import pandas

# A smaller file is read at once, so that a later run in the folder does not change this result.
HELD_BYTES = 32 << 20
# The columns of the tables that hold labels, which may look like numbers.
LABELS = ["problem", "algorithm", "algorithm_a", "algorithm_b"]
FORMULA_SIGNS = ("=", "+", "-", "@")
# The keywords that `what_if` does not take over from the call before it.
OF_ONE_CALL = {"out", "resume", "overwrite", "reuse", "trace", "no_report"}
Solution = Union["Mapping[str, object]", str]


def or_nan(number: float | None) -> float:
    return math.nan if number is None else float(number)


def import_pandas(file: Path) -> Any:
    """The `file` has what a DataFrame would."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError(f"a DataFrame needs pandas; or read {file}") from error
    return pandas


def as_written(cell: str) -> str | None:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    is_guarded = cell.startswith("'") and cell[1:].lstrip().startswith(FORMULA_SIGNS)
    return (cell[1:] if is_guarded else cell) or None


class Result:
    """The answer of `optimize`, the best solution of a `run`, or what an unfinished one has so far.

    Without an answer, `confirmed` is False, `x` and `outputs` are empty, and `value` is NaN. With
    several objectives there is no one answer, and `front` has the solutions.
    """

    __module__ = "sa_exp"

    def __init__(self, stored: dict[str, Any]) -> None:
        self.folder: Path = Path(stored["folder"])
        self.summary: dict[str, Any] = stored["summary"]
        self.warnings: list[str] = self.summary["warnings"]
        self._stored = stored
        # The keywords of the call that gave it, and its executor.
        self._call: tuple[Mapping[str, object], object] = {}, None
        self._labels: list[str] = [problem["label"] for problem in self.summary["problems"]]
        self._chosen = 0 if len(self._labels) == 1 else None
        files = [self.folder / name for name in stored["files"]]
        self._sizes = {file.name: file.stat().st_size for file in files}
        self._held = {f.name: f.read_bytes() for f in files if self._sizes[f.name] <= HELD_BYTES}

    def problem(self, label: str) -> Result:
        """The part of a result with several problems that is about this one."""
        if label not in self._labels:
            raise SpecError(f"there is no problem {label!r}; there are {self._labels}")
        part = copy.copy(self)
        vars(part).pop("observations", None)
        part._chosen, part._call = self._labels.index(label), self._call
        return part

    def __getstate__(self) -> dict[str, Any]:
        """Without the function, which may have no pickle."""
        return {**vars(self), "_call": ({}, None)}

    def what_if(
        self,
        *,
        cases: Mapping[str, Mapping[str, object]] | None = None,
        x: Solution | Sequence[Solution] | None = None,
        change: str | Sequence[str] | None = None,
        point: int | Sequence[int] | None = None,
        samples: int | None = None,
        out: str | os.PathLike[str] | None = None,
        **flags: object,
    ) -> Result:
        """Observes the answer, the baseline and further plans in each case, on the same fresh runs.

        Its result shows the report, and `.table("what-if")` has the figures.

        Args:
            cases: By name, other values of fixed variables, as in {"winter": {"arrivals": 1.1}}.
            x: Further plans, each as a dict of the variables, or as text.
            change: Changes of the answer, as in "nurses[2] += 1".
            point: Of a front, the points to take. By default all.
            samples: The observations of each plan in each case.
            out: The results folder. By default a new one, under `results`.
            **flags: `workers`, `executor`, `resume`, `overwrite`, `quiet` and `no_report`.
        """
        from sa_exp._conversation import converse

        self._best  # noqa: B018 - It raises unless one problem is chosen.
        earlier, executor = self._call
        executor = flags.pop("executor", executor)
        own = dict(cases=cases, x=x, change=change, point=point, samples=samples, out=out, **flags)
        given = {key: value for key, value in earlier.items() if key not in OF_ONE_CALL}
        given.update({key: value for key, value in own.items() if value is not None})
        given.update({"from": self.folder, "label_of_problem": self._labels[self._chosen or 0]})
        return converse("what_if", given, executor, bool(given.get("quiet")))

    @property
    def _best(self) -> dict[str, Any]:
        if self.summary.get("what_if"):
            raise SpecError("a what-if has several plans, and no one answer; read its table")
        if self._chosen is None:
            raise SpecError(
                f"there are several problems; choose one, as in .problem({self._labels[0]!r})"
            )
        return {
            **(self.summary["problems"][self._chosen]["best"] or {}),
            **self._stored["solutions"][self._chosen],
        }

    @property
    def x(self) -> dict[str, Any]:
        """The solution, as the keywords that the function gets."""
        return dict(self._best["x"] or {})

    @property
    def value(self) -> float:
        """The objective there, on fresh runs."""
        return or_nan(self._best.get("value"))

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the 95% interval of `value`, or NaN where there is none."""
        return or_nan(self._best.get("low")), or_nan(self._best.get("high"))

    @property
    def confirmed(self) -> bool:
        """Whether fresh runs show it, or a point of its front, to meet every constraint."""
        return bool((self._front or self._best).get("confirmed"))

    @property
    def _front(self) -> dict[str, Any] | None:
        found: dict[str, Any] | None = self.summary["problems"][self._chosen or 0].get("front")
        return None if self._chosen is None else found

    @property
    def outputs(self) -> dict[str, dict[str, Any]]:
        """The `mean`, `low` and `high` of each output, by name."""
        return self._best.get("outputs") or {}

    @property
    def measures(self) -> dict[str, dict[str, Any]]:
        """The same for each of the `measures`."""
        return self._best.get("measures") or {}

    @property
    def parameters(self) -> dict[str, dict[str, float] | None]:
        """Of a `fit`: each parameter's `low` and `high`, or None where the data do not bound it."""
        return self._best.get("parameters") or {}

    @property
    def constraints(self) -> list[dict[str, Any]]:
        """The `text`, `slack`, `low`, `high` and `verdict` of each constraint on outputs."""
        return self._best.get("constraints") or []

    @property
    def baseline(self) -> dict[str, Any] | None:
        """Its `x`, `value`, `outputs` and `constraints`, and the answer's `gain` over it."""
        found = self._best.get("baseline")
        return found and {**found, "x": self._best["baseline_x"]} or None

    @functools.cached_property
    def observations(self) -> pandas.DataFrame:
        """A row for each observation, in the order asked."""
        return self.table("observations")

    @property
    def front(self) -> pandas.DataFrame | None:
        """With `objectives`, a row for each solution of the front, and otherwise None."""
        return self.table("front") if "front.csv" in self._sizes else None

    def table(self, name: str) -> pandas.DataFrame:
        """One of the folder's CSV files, such as "failures", "solutions" or "convergence"."""
        file = name if name.endswith(".csv") else f"{name}.csv"
        if file not in self._sizes:
            names = [known[:-4] for known in self._sizes if known.endswith(".csv")]
            raise SpecError(f"{self.folder} has no table {name!r}; it has {', '.join(names)}")
        library = import_pandas(self.folder / file)
        content = self._read(file)
        texts = self._stored["text_variables"]
        headings = set(library.read_csv(io.BytesIO(content), nrows=0).columns)
        texts = [f"x.{text}" if f"x.{text}" in headings else text for text in texts]
        texts += ["case", "plan", "measure"] if file == "what-if.csv" else []
        # From pandas 3.1 every digit is read, and this option is deprecated.
        is_old = [int(part) for part in library.__version__.split(".")[:2]] < [3, 1]
        exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
        frame: pandas.DataFrame = library.read_csv(
            io.BytesIO(content),
            converters=dict.fromkeys(LABELS + texts, as_written),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            **exact,
        )
        if self._chosen is None or len(self._labels) == 1:
            return frame
        return frame[frame["problem"] == self._labels[self._chosen]].reset_index(drop=True)

    def _read(self, name: str) -> bytes:
        content = self._held.get(name) or (self.folder / name).read_bytes()
        if len(content) != self._sizes[name]:
            raise SpecError(f"{self.folder / name} has changed; sa_exp.load reads the folder anew")
        return content

    def __repr__(self) -> str:
        return str(self._stored["text"])

    def _repr_html_(self) -> str | None:
        """A frame keeps the report's styles and the notebook's apart."""
        if "report.html" not in self._sizes:
            return None
        page = html.escape(self._read("report.html").decode())
        style = "width: 100%; height: 42em; border: 1px solid #ccc; resize: vertical"
        return f'<iframe title="sa-exp report" sandbox style="{style}" srcdoc="{page}"></iframe>'
