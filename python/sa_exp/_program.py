"""Finds the `sa-exp` program that came with this package."""

from __future__ import annotations

import csv
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from sa_exp._errors import RunError

NAME = "sa-exp.exe" if sys.platform == "win32" else "sa-exp"


def places() -> Iterator[Path]:
    site = Path(__file__).parent.parent
    # This is where `pip install --target` puts it, and then its record is wrong.
    yield site / "bin" / NAME
    for record in site.glob("sa_exp-*.dist-info/RECORD"):
        rows = csv.reader(record.read_text("utf-8").splitlines())
        yield from (site / row[0] for row in rows if row and Path(row[0]).name == NAME)
    yield Path(sys.executable).with_name(NAME)


def find_program() -> str:
    if named := os.environ.get("SA_EXP"):
        return named
    found = next((str(path) for path in places() if path.is_file()), None) or shutil.which(NAME)
    if found is None:
        raise RunError(f"{NAME} is missing; install sa-exp again, or set SA_EXP to its path")
    return found
