"""Turns a call's arguments into JSON, which src/input/arguments.rs reads and the engine checks."""

from __future__ import annotations

import datetime
import enum
import functools
import math
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

from sa_exp._errors import SpecError
from sa_exp._variables import Variable

# The key that marks what JSON has no type for.
TYPE = "$"
# A list that holds itself must end somewhere, and no key is nested as deep.
DEEPEST = 20


def name_of(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    name = str(getattr(function, "__name__", type(function).__name__))
    return name if name.isidentifier() else "function"


def refusal(where: str, value: object, cure: str) -> SpecError:
    return SpecError(f"{where} cannot be {reprlib.repr(value)}\n  help: {cure}")


class Arguments:
    """`plain` holds them as JSON, and `functions` the callables among them, by name."""

    def __init__(self, given: Mapping[str, object]) -> None:
        self.functions: dict[str, Callable[..., object]] = {}
        self.plain = self.table(given, "", 0)

    def table(self, entries: Mapping[Any, object], where: str, depth: int) -> dict[str, object]:
        """None leaves a key out."""
        plain: dict[str, object] = {}
        for key, value in entries.items():
            if not isinstance(key, str) or key == TYPE:
                raise refusal(f"a key of {where or 'the call'}", key, "use a name, as a string")
            within = f"{where}[{key!r}]" if where else key
            if value is None:
                continue
            if key == "function" and callable(value):
                plain[key] = {TYPE: "function", "name": self.register(value)}
            elif key == "variables" and isinstance(value, Mapping):
                plain[key] = self.variables(value, within, depth)
            else:
                plain[key] = self.value(value, within, depth + 1)
        return plain

    def register(self, function: Callable[..., object]) -> str:
        name = name_of(function)
        while self.functions.setdefault(name, function) is not function:
            name += "_"
        return name

    def variables(self, variables: Mapping[Any, object], where: str, depth: int) -> object:
        for name, value in variables.items():
            if value is None or isinstance(value, (tuple, range)) or hasattr(value, "columns"):
                cure = (
                    "to search it, write Real(min, max), Integer(min, max) or Choice(values). "
                    "A fixed value is a number, a string or a list; "
                    "bind anything else with functools.partial"
                )
                raise refusal(f"{where}[{name!r}]", value, cure)
        # A variable may have any name, even one that means something as a key.
        named = {
            f"{name}": self.value(v, f"{where}[{name!r}]", depth) for name, v in variables.items()
        }
        return {TYPE: "variables", "named": named}

    def value(self, value: Any, where: str, depth: int) -> object:
        if isinstance(value, enum.Enum) or depth > DEEPEST:
            raise refusal(where, value, "use a number or a string, and look it up in the function")
        if isinstance(value, (str, bool)):
            return value
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, numbers.Real):
            if not math.isfinite(value):
                raise refusal(where, value, "it must be a finite number")
            return float(value)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if isinstance(value, datetime.timedelta):
            return value.total_seconds()
        if isinstance(value, Variable):
            return {TYPE: value.kind, "keys": self.table(value.keys, where, depth)}
        if hasattr(value, "columns") and hasattr(value, "to_csv"):
            return {TYPE: "table", "csv": as_csv(value)}
        if isinstance(value, Mapping):
            return self.table(value, where, depth)
        # A Series whose index has names would otherwise be taken in order.
        if hasattr(value, "to_dict") and any(
            isinstance(k, str) for k in getattr(value, "index", [])
        ):
            return self.table(value.to_dict(), where, depth)
        if hasattr(value, "tolist"):
            return self.value(value.tolist(), where, depth + 1)
        if isinstance(value, (set, frozenset)):
            raise refusal(where, value, "a set has no order; use sorted() on it")
        if isinstance(value, Collection) and not isinstance(value, bytes):
            return [self.value(item, f"{where}[{at}]", depth + 1) for at, item in enumerate(value)]
        cure = (
            "use a number, a string, or a list or dict of them. To give the function an object, "
            "bind it with functools.partial, or choose among names and look it up there"
        )
        raise refusal(where, value, cure)


def as_csv(frame: Any) -> str:
    """An index that has a name is a column, and one of labels is the column `name`."""
    if any(frame.index.names):
        return str(frame.to_csv())
    return str(frame.to_csv(index=frame.index.dtype.kind not in "iu", index_label="name"))
