"""`Study`: ask and tell, for runs that sa-exp cannot make itself."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sa_exp._commands import load
from sa_exp._errors import ResultWarning, SpecError
from sa_exp._result import Result, import_pandas

if TYPE_CHECKING:
    import pandas

# The keywords by which a method tells the engine what to do.
OF_METHODS = {"ask", "n", "confirm", "open", "tell", "replace"}


class Study:
    """A search whose runs you make: `ask` for rows, run them, and `tell` their results.

    All of it is in its folder. The same arguments open it again, days later or on another machine.

    Args:
        variables: As for `optimize`.
        out: Its folder. By default a new one, under `results`.
        quiet: Prints nothing.
        **keys: Any key of a spec's top level or of a manual problem, such as `outputs`,
            `objective`, `objectives`, `fit`, `sense`, `constraints`, `baseline`, `budget` and
            `seed`; and `no_report`. Without `outputs`, the results are the names that the goal
            uses, or else `value`.

    Raises:
        SpecError: An argument is wrong, or the folder holds another study.
    """

    __module__ = "sa_exp"

    def __init__(
        self,
        variables: Mapping[str, object] | None = None,
        *,
        out: str | os.PathLike[str] | None = None,
        quiet: bool = False,
        **keys: object,
    ) -> None:
        if misplaced := sorted(OF_METHODS & set(keys)):
            raise SpecError(f"`Study` takes no `{misplaced[0]}`; its methods `ask` and `tell` do")
        # It always goes on with what its folder holds.
        keys.pop("resume", None)
        self._keys = dict(variables=variables, **keys, out=out, quiet=quiet or None)
        self._warned: set[str] = set()
        self.folder: Path = Path(self._do()["result"]["folder"])
        self._keys["out"] = self.folder

    def ask(
        self, n: int | None = None, *, confirm: bool = False, open: bool = False
    ) -> pandas.DataFrame:
        """The next rows to run, with an empty column for each result, while the budget lasts.

        Args:
            n: How many. By default `parallel`, or 8.
            confirm: Asks for the best point, and the baseline, in place of new ones.
            open: Asks for nothing new, and gives every row that has not been told.
        """
        library = import_pandas(self.folder / "asked.csv")
        asked = self._do(ask=True, n=n, confirm=confirm or None, open=open or None)["asked"]
        headings, rows = asked["headings"], asked["rows"]
        empty = [float("nan")] * (len(headings) - len(rows[0])) if rows else []
        frame: pandas.DataFrame = library.DataFrame([row + empty for row in rows], columns=headings)
        return frame

    def tell(
        self, frame: pandas.DataFrame | str | os.PathLike[str], *, replace: bool = False
    ) -> None:
        """Takes asked rows with their results, whole or in part, or earlier data without `call`.

        Args:
            frame: Or the path of a CSV file or an Excel workbook.
            replace: Lets it correct what has been told before.

        Raises:
            SpecError: A cell is wrong. Nothing has then been taken.
        """
        if not isinstance(frame, (str, os.PathLike)) and not hasattr(frame, "to_csv"):
            raise SpecError("`tell` takes a DataFrame, or the path of a table")
        end = self._do(tell=frame, replace=replace or None)
        for text in end["doubts"]:
            if text not in self._warned:
                self._warned.add(text)
                warnings.warn(text, ResultWarning, stacklevel=2)

    @property
    def result(self) -> Result:
        """By the rows so far. It is not `confirmed` until confirming rows are in."""
        return load(self.folder)

    def _do(self, **keys: object) -> dict[str, Any]:
        from sa_exp._conversation import carry_out

        return carry_out("Study", {**self._keys, **keys}, None, bool(self._keys["quiet"]))[0]

    def __repr__(self) -> str:
        return f"<sa_exp.Study in {self.folder}>"
