"""One call of a user's function: its arguments, its seeding, and its result or fault as JSON.

The package and the command's worker processes both run this file, so it needs only the standard
library of Python 3.8. src/backend/python/reply.rs reads what it gives.
"""

from __future__ import annotations

import array
import base64
import collections
import contextlib
import dis
import functools
import importlib.util
import inspect
import math
import numbers
import os
import pickle
import random
import sys
import threading
import traceback
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

TRACEBACK_LINES = 40
DEEPEST_DECORATORS = 8
# A larger exception is not passed on, as a worker's line has a limit.
PICKLED_EXCEPTION_BYTES = 64_000
HELPING_MODULES = ("asyncio", "concurrent", "importlib", "multiprocessing", "runpy")


class Mismatch(Exception):
    """The function does not fit the spec. The text completes "the simulator ..."."""


class Seeder:
    """Seeds the global generators. As an import hook, it seeds NumPy's when a call loads it."""

    def __init__(self) -> None:
        self.value: int | None = None
        self.is_searching = False

    def seed(self, value: int) -> None:
        self.value = value
        random.seed(value)
        # Another thread may be in the middle of importing it.
        if seed_numpy := getattr(sys.modules.get("numpy.random"), "seed", None):
            seed_numpy(value)
        elif self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != "numpy.random" or self.is_searching or self.value is None:
            return None
        self.is_searching = True
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self.is_searching = False
        if spec is not None:
            execute = spec.loader.exec_module

            def execute_and_seed(module: Any) -> None:
                execute(module)
                module.seed(self.value)

            spec.loader.exec_module = execute_and_seed
        return spec


SEEDER = Seeder()


def wants_seed(function: Any, depth: int = 0) -> bool:
    """Whether it names `seed`, looks it up in its `**kwargs`, or wraps a function that does.

    Any other function with `**kwargs` may take all its keywords for variables.
    """
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
    rest = next((name for name, p in parameters.items() if p.kind is p.VAR_KEYWORD), None)
    if "seed" in parameters or rest is None or depth > DEEPEST_DECORATORS:
        return "seed" in parameters
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return wants_seed(function.func, depth + 1)
    is_object = not inspect.isroutine(function)
    code = getattr(function.__call__ if is_object else function, "__code__", None)
    if code is None:
        return False
    # `rest["seed"]` and `rest.get("seed")` load the dictionary at most two steps before the key.
    operands = [step.argval for step in dis.get_instructions(code)]
    groups = [each if isinstance(each, tuple) else (each,) for each in operands]
    for at, operand in enumerate(operands):
        if operand == "seed" and any(rest in group for group in groups[max(at - 2, 0) : at]):
            return True
    sets_its_own = any("seed" in group for group in groups)
    held = list(getattr(function, "__dict__", {}).values())
    for cell in getattr(function, "__closure__", None) or ():
        with contextlib.suppress(ValueError):
            held.append(cell.cell_contents)
    wrapped = (each for each in held if callable(each) and each is not function)
    return not sets_its_own and any(wants_seed(each, depth + 1) for each in wrapped)


class Model:
    """A function, and the `settings` that the engine gives for it."""

    def __init__(self, function: Callable[..., object], settings: dict[str, Any]) -> None:
        self.function = function
        self.settings = settings
        self.outputs = {*settings["outputs"], *settings["vectors"]}
        self.is_async = False
        self.misses_seed = False
        self.keywords = self.find_keywords()

    def find_keywords(self) -> list[str]:
        names: list[str] = self.settings["variables"]
        try:
            signature = inspect.signature(self.function)
        except ValueError:
            return names
        parameters = signature.parameters
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        optional = self.settings["optional"]
        keywords = [
            name for name in names if takes_any or name in parameters or name not in optional
        ]
        keywords += ["seed"] * wants_seed(self.function)
        self.misses_seed = takes_any and "seed" not in keywords
        try:
            signature.bind(**dict.fromkeys(keywords))
        except TypeError as error:
            raise Mismatch(
                f"cannot be called with the variables {', '.join(names)} as keywords: {error}. "
                f"It is {self.settings['function']}({', '.join(parameters)}); give the variables "
                "the names of its parameters, and a `value` to one that stays fixed"
            ) from None
        return keywords

    def call(self, given: dict[str, Any], seed: int) -> object:
        given["seed"] = seed
        SEEDER.seed(seed)
        try:
            result = self.function(**{name: given[name] for name in self.keywords})
            if type(result) is float and math.isfinite(result):
                return result
            if isinstance(result, Awaitable):
                self.is_async = True
                result = awaited(result)
        finally:
            SEEDER.value = None
        return plain(result, self.outputs, self.settings["vectors"], self.settings["is_guess"])

    def reply(self, given: dict[str, Any], seed: int) -> dict[str, Any]:
        """A call's value, or its fault and the `error` behind it. Ctrl-C is no fault."""
        try:
            return {"value": self.call(given, seed)}
        except (Exception, SystemExit) as error:
            return {"fault": fault(error), "recipe": self.recipe(), "error": error}

    def recipe(self) -> dict[str, object]:
        """How a user can make a call by hand."""
        return {
            "function": self.settings["function"],
            "keywords": self.keywords,
            "uses_numpy": "numpy.random" in sys.modules,
            "is_async": self.is_async,
            "misses_seed": self.misses_seed,
        }


def awaited(result: Awaitable[object]) -> object:
    """Runs it in an event loop of its own. A notebook's thread has one already."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    interrupted = threading.Event()

    async def wait() -> object:
        task = asyncio.ensure_future(result)
        while not task.done() and not interrupted.is_set():
            await asyncio.wait([task], timeout=0.1)
        return task.result() if task.done() else None

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(asyncio.run, wait()).result()
            finally:
                interrupted.set()
    return asyncio.run(wait())


def number(value: Any) -> float | str:
    """A finite number, or else the value as text."""
    if getattr(value, "shape", ()) != () and getattr(value, "size", None) == 1:
        value = value.item()
    is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    try:
        if not isinstance(value, (str, bytes)) and not is_complex and math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        pass
    return repr(value)[:200]


def numbers_in(value: Any) -> object:
    """As `number`, or a list of those for a list, an array or a Series."""
    shape = getattr(value, "shape", None)
    if shape and sum(length != 1 for length in shape) == 1 and hasattr(value, "tolist"):
        value = (value if len(shape) == 1 else value.reshape(-1)).tolist()
    if isinstance(value, (list, tuple, range, array.array, collections.deque)):
        return [number(item) for item in value]
    return number(value)


def named(result: Any, outputs: set[str]) -> Mapping[Any, Any] | None:
    """The values of a result by their names, if it has names."""
    if isinstance(result, Mapping):
        return result
    if hasattr(result, "columns") and hasattr(result, "to_dict"):
        return {name: result[name] for name in result.columns}
    if hasattr(result, "_asdict") or hasattr(result, "to_dict") and hasattr(result, "index"):
        entries = result._asdict() if hasattr(result, "_asdict") else result.to_dict()
        return entries if any(isinstance(key, str) for key in entries) else None
    fields = getattr(result, "__dataclass_fields__", None)
    if fields is None and not hasattr(result, "__float__"):
        fields = getattr(result, "__dict__", None)
    if not fields:
        return None
    return {name: getattr(result, name) for name in [*fields, *outputs] if hasattr(result, name)}


def glance(value: Any) -> float | str | None:
    """Of an entry that may be an output: a number, None for a label, or else its type."""
    if isinstance(value, (str, bytes)):
        return None
    is_single = isinstance(value, numbers.Number) or getattr(value, "shape", 0) in [
        (),
        (1,),
        (1, 1),
    ]
    return number(value) if is_single or value is None else f"<{type(value).__name__}>"


def plain(result: Any, outputs: set[str], vectors: list[str], is_guess: bool) -> object:
    """A result as JSON can hold it. None stands for "infeasible", and for a non-output."""
    if result is None:
        raise Mismatch('returned None; it must return a number, its outputs, or "infeasible"')
    if isinstance(result, str):
        return None if result.strip().lower() == "infeasible" else repr(result)[:200]
    entries = named(result, outputs)
    # A Series may be one vector, with labels for its elements.
    is_vector = vectors and getattr(result, "ndim", 0) == 1 and not outputs & set(entries or ())
    if entries is not None and not is_vector:
        # A guess may come from a column of data, whose heading can have another letter case.
        folded = {name.lower() for name in outputs} if is_guess else set()
        return {
            str(key): numbers_in(value)
            if key in outputs or str(key).lower() in folded
            else (glance(value) if is_guess else None)
            for key, value in entries.items()
        }
    if isinstance(result, (list, tuple)) or len(getattr(result, "shape", ())) == 1:
        values = [numbers_in(value) for value in result]
        return values[0] if len(values) == 1 else values
    return number(result)


def fault(error: BaseException, is_import: bool = False) -> dict[str, object]:
    is_mismatch = isinstance(error, Mismatch)
    # Before the model's own frames come those of this code, and of what runs or imports it for us.
    library = os.path.dirname(os.__file__)
    ours = (
        "<frozen",
        os.path.dirname(fault.__code__.co_filename) or fault.__code__.co_filename,
        *(os.path.join(library, name) for name in HELPING_MODULES),
    )
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(ours):
        frames = frames.tb_next
    lines = "".join(traceback.format_exception(type(error), error, frames)).splitlines()
    what = f"raised {type(error).__name__}: {error}".splitlines()[0].rstrip(": ")[:400]
    what += " on import" * is_import
    if is_import and isinstance(error, SystemExit):
        what += '; put what the script does by itself under `if __name__ == "__main__":`'
    if isinstance(error, ModuleNotFoundError):
        what += f". The interpreter is {sys.executable}"
    return {
        "what": str(error) if is_mismatch else what,
        "traceback": ""
        if is_mismatch
        else "\n".join(line[:400] for line in lines[-TRACEBACK_LINES:]),
        "is_fatal": is_import or is_mismatch,
        "lacks_module": isinstance(error, ModuleNotFoundError),
    }


def packed(error: BaseException) -> str | None:
    """An exception as text that `unpacked` can read in another process, if it has any such form."""
    if isinstance(error, Mismatch):
        return None
    pickler = sys.modules.get("cloudpickle", pickle)
    # A class whose arguments are not its `args` cannot be rebuilt in the usual way.
    for form in [error, (type(error), error.args, vars(error)), (type(error), (str(error),), {})]:
        with contextlib.suppress(Exception):
            text = base64.b64encode(pickler.dumps(form)).decode()
            copy = unpacked(text) if len(text) <= PICKLED_EXCEPTION_BYTES else None
            if copy is not None and (form is not error or str(copy) == str(error)):
                return text
    return None


def unpacked(text: str) -> BaseException | None:
    try:
        form = pickle.loads(base64.b64decode(text))
        if isinstance(form, BaseException):
            return form
        kind, arguments, attributes = form
        error: BaseException = kind.__new__(kind)
        error.args = arguments
        vars(error).update(attributes)
    except Exception:
        return None
    return error
