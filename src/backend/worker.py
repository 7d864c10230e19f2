"""Imports a user's function once, and calls it for each request of sa-exp.

A request is a line with [keywords, seed, folder]. python.rs reads the replies.
It needs Python 3.8 or later, and only the standard library.
"""

from __future__ import annotations

import sys

# A user's random.py or json.py in the working folder must not replace the modules below.
sys.path[:] = [folder for folder in sys.path if folder]

import faulthandler
import importlib
import importlib.util
import inspect
import json
import math
import numbers
import os
import random
import traceback
from collections.abc import Callable, Mapping
from typing import Any

TRACEBACK_LINES = 40


class Mismatch(Exception):
    """The function does not fit the spec. The text completes "the simulator ..."."""


class Seeder:
    """Seeds the global generators. As an import hook, it seeds NumPy's when a call loads it."""

    def __init__(self) -> None:
        self.value = 0
        self.is_searching = False

    def seed(self, value: int) -> None:
        self.value = value
        random.seed(value)
        if "numpy.random" in sys.modules:
            sys.modules["numpy.random"].seed(value)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != "numpy.random" or self.is_searching:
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


def locate(source: str, folder: str) -> tuple[str, str]:
    """The folder to import from, and the module's name there."""
    if not source.endswith(".py"):
        return folder, source
    root, name = os.path.split(os.path.normpath(os.path.join(folder, source[:-3])))
    while os.path.isfile(os.path.join(root, "__init__.py")) and root != folder:
        root, package = os.path.split(root)
        name = f"{package}.{name}"
    return root, name


class Model:
    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.folder = os.path.normpath(settings["folder"])
        self.root, self.module = locate(settings["source"], self.folder)
        self.path = os.path.join(self.folder, settings["source"])
        top = self.module.split(".")[0]
        is_taken = top in sys.modules or top in sys.builtin_module_names
        is_dotted = "." in os.path.basename(self.path)[:-3]
        self.is_by_path = self.path.endswith(".py") and (is_taken or is_dotted)
        self.keywords: list[str] | None = None
        self.function: Callable[..., object] = print

    def load(self) -> None:
        sys.path.insert(0, self.root)
        sys.argv = [self.settings["source"]]
        found: Any
        if self.is_by_path:
            spec: Any = importlib.util.spec_from_file_location("_model", self.path)
            found = sys.modules["_model"] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(found)
        else:
            found = importlib.import_module(self.module)
        for part in self.settings["function"].split("."):
            if not hasattr(found, part):
                names = [name for name, item in vars(found).items() if inspect.isfunction(item)]
                raise Mismatch(f"has no function `{part}`; it has {', '.join(names) or 'none'}")
            found = getattr(found, part)
        if not callable(found):
            raise Mismatch(f"has a `{self.settings['function']}` that cannot be called")
        self.function = found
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
        keywords += ["seed"] * ("seed" in parameters)
        try:
            signature.bind(**dict.fromkeys(keywords))
        except TypeError as error:
            raise Mismatch(
                f"cannot be called with the variables {', '.join(names)} as keywords: {error}. "
                f"It is {self.settings['function']}({', '.join(parameters)}); give the variables "
                "the names of its parameters, and a `value` to one that stays fixed"
            ) from None
        return keywords

    def recipe(self) -> dict[str, object]:
        """How a user can make a call without this worker."""
        first = self.settings["function"].split(".")[0]
        if self.is_by_path or not all(part.isidentifier() for part in self.module.split(".")):
            statement = (
                f'import runpy; {first} = runpy.run_path({json.dumps(self.path)})["{first}"]'
            )
        else:
            statement = f"from {self.module} import {first}"
        if self.root != self.folder or self.settings["is_private"]:
            statement = f"import sys; sys.path.insert(0, {json.dumps(self.root)}); {statement}"
        return {
            "import": statement,
            "function": "" if self.keywords is None else self.settings["function"],
            "keywords": self.keywords or [],
            "uses_numpy": "numpy.random" in sys.modules,
        }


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


def named(result: Any, outputs: list[str]) -> Mapping[Any, Any] | None:
    """The values of a result by their names, if it has names."""
    if isinstance(result, Mapping):
        return result
    if hasattr(result, "_asdict") or hasattr(result, "to_dict") and hasattr(result, "index"):
        entries = result._asdict() if hasattr(result, "_asdict") else result.to_dict()
        return entries if any(isinstance(key, str) for key in entries) else None
    fields = getattr(result, "__dataclass_fields__", None)
    if fields is None and not hasattr(result, "__float__"):
        fields = getattr(result, "__dict__", None)
    if not fields:
        return None
    return {name: getattr(result, name) for name in [*fields, *outputs] if hasattr(result, name)}


def plain(result: Any, outputs: list[str]) -> object:
    """A result as JSON can hold it. An infeasible point is None."""
    if type(result) is float and math.isfinite(result):
        return result
    if result is None:
        raise Mismatch('returned None; it must return a number, its outputs, or "infeasible"')
    if isinstance(result, str):
        return None if result.strip().lower() == "infeasible" else repr(result)[:200]
    entries = named(result, outputs)
    if entries is not None:
        return {str(key): number(entries[key]) if key in outputs else None for key in entries}
    if isinstance(result, (list, tuple)) or len(getattr(result, "shape", ())) == 1:
        values = [number(value) for value in result]
        return values[0] if len(values) == 1 else values
    return number(result)


def fault(error: BaseException, is_import: bool) -> dict[str, object]:
    is_mismatch = isinstance(error, Mismatch)
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(
        ("<", os.path.dirname(importlib.__file__))
    ):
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


def main() -> None:
    # The protocol moves to descriptors of its own, so that nothing a model or a C extension prints
    # or reads can touch it. Their stdout joins their stderr.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    # Cached bytecode could outlive an edit made within the same second.
    sys.dont_write_bytecode = True

    def reply(message: dict[str, object]) -> None:
        text = json.dumps(message, ensure_ascii=False)
        replies.write(text.encode(errors="replace") + b"\n")
        replies.flush()

    model, seeder = Model(json.loads(sys.argv[1])), Seeder()
    sys.meta_path.insert(0, seeder)
    # What the module draws on import is then the same in every worker.
    seeder.seed(0)
    reply({"recipe": model.recipe()})
    try:
        model.load()
    except BaseException as error:
        reply({"fault": fault(error, True)})
        return
    reply({"recipe": model.recipe()})
    keywords, outputs = model.keywords or [], model.settings["outputs"]
    for line in requests:
        given, seed, folder = json.loads(line)
        given["seed"] = seed
        try:
            if folder is not None:
                os.chdir(folder)
            seeder.seed(seed)
            result = model.function(**{name: given[name] for name in keywords})
            message: dict[str, object] = {"value": plain(result, outputs)}
        except BaseException as error:
            message = {"fault": fault(error, False), "recipe": model.recipe()}
        if folder is not None:
            os.chdir(model.folder)
        reply(message)


if __name__ == "__main__":
    main()
