"""`optimize`, `run` and `load`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from sa_exp._result import Result

if TYPE_CHECKING:
    from concurrent.futures import Executor


class DaskClient(Protocol):
    def get_executor(self) -> Any: ...


def optimize(
    function: Callable[..., object],
    variables: Mapping[str, object] | None = None,
    *,
    workers: int = 1,
    executor: Executor | DaskClient | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = False,
    **keys: object,
) -> Result:
    """Spends one budget on one answer, and confirms it on fresh runs.

    Args:
        function: Takes the variables as keywords, and `seed` if it has that parameter. It simulates
            once, and returns a number, its outputs by name, or "infeasible".
        variables: By name, a Real, Integer, Choice or Permutation, or a plain value that is fixed.
        workers: How many calls are under way at once. 1 calls the function in this thread, and
            more use processes.
        executor: Runs the calls, in place of those processes.
        out: The results folder. By default a new one, under `results`.
        resume: Goes on with the search in `out`, also to a larger `budget`.
        overwrite: Replaces the results in `out`.
        quiet: Shows no progress.
        **keys: Any key of a spec's top level or of its problem, such as `budget`, `time_limit`,
            `objective`, `objectives`, `sense`, `constraints`, `baseline`, `seed` and `on_failure`;
            and `reuse`, `launcher` and `no_report`, which are flags of the command. `reuse` also
            takes a DataFrame of earlier data.

    Raises:
        SpecError: An argument is wrong.
        Exception: The function's own, if its failure stops the run. Otherwise a RunError.
    """
    flags = dict(out=out, resume=resume or None, overwrite=overwrite or None, quiet=quiet or None)
    given = dict(function=function, variables=variables, **keys, workers=workers, **flags)
    return ask("optimize", given, executor, quiet)


def run(
    spec: str | os.PathLike[str] | Mapping[str, object],
    *,
    workers: int | None = None,
    executor: Executor | DaskClient | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = False,
    **keys: object,
) -> Result:
    """Compares methods over replications, as `sa-exp run` does.

    Args:
        spec: The path of a spec, or a dict with the same keys. In a dict, a problem's `function`
            may be a callable, and its `variables` may be as for `optimize`.
        workers: The threads. By default one for each core, or 1 for a callable.
        **keys: Keys of the top level, which replace the spec's; and the flags `trace` and
            `no_report`. The other arguments are as for `optimize`.
    """
    flags = dict(out=out, resume=resume or None, overwrite=overwrite or None, quiet=quiet or None)
    return ask("run", dict(spec=spec, **keys, workers=workers, **flags), executor, quiet)


def load(folder: str | os.PathLike[str]) -> Result:
    """Reads a results folder, whether Python or the command wrote it, and finished or not."""
    return ask("load", {"folder": folder}, None, quiet=True)


def ask(command: str, given: Mapping[str, object], executor: object, quiet: bool) -> Result:
    # What this loads would make `import sa_exp` over twice as slow.
    from sa_exp._conversation import converse

    return converse(command, given, executor, quiet)
