"""The types of variable. Each takes any further key of a spec's variable, such as `size`."""

from __future__ import annotations

from collections.abc import Collection
from typing import SupportsFloat, Union

# One number, or one for each element of a vector.
Bound = Union[SupportsFloat, "Collection[SupportsFloat]", None]


class Variable:
    def __init__(self, kind: str, /, **keys: object) -> None:
        self.kind = kind
        self.keys = {key: value for key, value in keys.items() if value is not None}

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={value!r}" for key, value in self.keys.items())
        return f"{self.kind}({keys})"


class Real(Variable):
    """A float from `min` to `max`, or with `size` a list of them."""

    def __init__(self, min: Bound = None, max: Bound = None, **keys: object) -> None:
        super().__init__("Real", min=min, max=max, **keys)


class Integer(Variable):
    """An int from `min` to `max`, both included, or with `size` a list of them."""

    def __init__(self, min: Bound = None, max: Bound = None, **keys: object) -> None:
        super().__init__("Integer", min=min, max=max, **keys)


class Choice(Variable):
    """One of some numbers, strings or booleans."""

    def __init__(self, values: Collection[object], **keys: object) -> None:
        super().__init__("Choice", values=values, **keys)


class Permutation(Variable):
    """A list of the numbers from 1 to `size`, in any order."""

    def __init__(self, size: int, **keys: object) -> None:
        super().__init__("Permutation", size=size, **keys)
