"""What the scripts share: running sa-exp, reading its tables, and writing Markdown."""

import csv
import functools
import json
import os
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
Row = dict[str, str]


@functools.cache
def program() -> str:
    """The program that SA_EXP names, or else a release build of this checkout."""
    if named := os.environ.get("SA_EXP"):
        return os.path.abspath(shutil.which(named) or named)
    build = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
    output = subprocess.run(build, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    messages = (json.loads(line) for line in output.splitlines())
    return next(str(message["executable"]) for message in messages if message.get("executable"))


def call(*arguments: object) -> str:
    done = subprocess.run([program(), *map(str, arguments)], capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return done.stdout


def ask(*arguments: object) -> Any:
    return json.loads(call(*arguments, "--json"))


def run(spec: Path, out: Path, *arguments: object) -> Path:
    call("run", spec, "--out", out, "--overwrite", *arguments)
    return out


def read(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(solution: str) -> list[float]:
    """Of a solution as a table has it."""
    return [float(word) for word in solution.lstrip("'").split()]


def summary(out: Path) -> Any:
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
