"""Follows the tutorials and the README in an empty folder, and compares what they show.

- A block that comes after a line ending in `NAME`: is written to that file.
- A shell block is run if it calls sa-exp, or if a `text` block comes next.
- That `text` block must be lines of its output, in a row, where `...` stands for any text or lines.
- A Python block between the two is run as well, and must print the same lines.
- The commands must succeed, unless the page shows an `error:`.
- They must print no `warning:`, unless the page shows one somewhere.
- A tutorial's picture must be one of the plots that its commands wrote.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from saexp import ROOT, program

BLOCK = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\n\n)?^```(?P<language>\w+)\n(?P<text>.*?)^```$", re.S | re.M
)
# These come by the clock.
PROGRESS = re.compile(r"^\d+ (s|min)\b.*: .*\n", re.M)
WARNING = re.compile("^warning:", re.M)


class WrongPage(Exception):
    """A page does not say what happens."""


@dataclass
class Block:
    file: str | None
    language: str
    text: str


def shows(shown: str, printed: str) -> bool:
    def pattern(line: str) -> str:
        if line.strip() == "...":
            return r"(?:.*\n)*?"
        return ".*".join(map(re.escape, line.split("..."))) + r"\n"

    return bool(re.search("^" + "".join(map(pattern, shown.splitlines())), printed, re.M))


def run(commands: str, shown: str, folder: Path, may_warn: bool) -> None:
    variables = os.environ | {
        "PATH": f"{Path(program()).parent}{os.pathsep}{os.environ['PATH']}",
        "VIRTUAL_ENV": sys.prefix,
    }
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", commands],
        cwd=folder,
        env=variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    printed = PROGRESS.sub("", done.stdout)
    if (done.returncode != 0) != bool(re.search("^error:", shown, re.M)):
        raise WrongPage(f"{commands}ended with code {done.returncode}:\n{printed}")
    if not shows(shown, printed) or (WARNING.search(printed) and not may_warn):
        raise WrongPage(f"{commands}\nThe page shows:\n{shown}\nIt prints:\n{printed}")


def follow(page: str, folder: Path, pictures_in: Path | None) -> int:
    """Returns how many outputs it has compared."""
    blocks = [Block(**match.groupdict()) for match in BLOCK.finditer(page)]
    compared = 0
    # A later command may replace a plot, so each is copied as it appears.
    plots = folder / "all-plots"
    plots.mkdir(exist_ok=True)
    for at, block in enumerate(blocks):
        after = blocks[at + 1 : at + 3]
        twin = (
            after.pop(0) if after and after[0].language == "python" and not after[0].file else None
        )
        shown = after[0].text if after and after[0].language == "text" else ""
        if block.language in ("sh", "bash"):
            if shown or re.search("^sa-exp ", block.text, re.M):
                run(block.text, shown, folder, may_warn=bool(WARNING.search(page)))
                if twin and shown:
                    run(
                        shlex.join([sys.executable, "-c", twin.text]), shown, folder, may_warn=False
                    )
                compared += bool(shown)
                for plot in folder.glob("*/plots/*.svg"):
                    shutil.copy(plot, plots / f"{compared}-{plot.parts[-3]}-{plot.name}")
        elif block.file:
            (folder / block.file).write_text(block.text, "utf-8")
    if not compared or compared != sum(block.language == "text" for block in blocks):
        raise WrongPage("it must show outputs, each after its commands")
    written = {plot.read_bytes() for plot in plots.iterdir()}
    for name in re.findall(r"!\[[^]]*\]\((.*?)\)", page):
        if pictures_in and (pictures_in / name).read_bytes() not in written:
            raise WrongPage(f"{name} is none of its plots, which --keep leaves in {plots.name}")
    return compared


def check_wrong_pages_fail() -> None:
    right = (
        "Write `n.txt`:\n\n```toml\n1.5\n2\n3\n```\n\n"
        "```sh\ncat n.txt\n```\n\n```text\n1.5\n...\n3\n```\n"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        assert follow(right, folder, folder) == 1
        for old, new in [
            ("toml\n1.5", "toml\n1.55"),
            ("toml\n1.5", "toml\n11.5"),
            ("...\n", ""),
            ("cat n.txt", "cat n.txt; false"),
            ("cat n.txt", "cat n.txt; echo warning: odd >&2"),
            ("```sh", "```python"),
            ("```text", "```python\nprint(1.5)\n```\n\n```text"),
            ("Write", "![A figure](n.txt) Write"),
        ]:
            try:
                follow(right.replace(old, new), folder, folder)
            except WrongPage:
                continue
            sys.exit(f"a page passes with {new!r} in place of {old!r}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Follows pages, and compares what they show.")
    parser.add_argument("pages", nargs="*", type=Path)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work in this new folder")
    arguments = parser.parse_args()
    check_wrong_pages_fail()
    tutorials = [ROOT / "docs" / f"tutorial-{name}.md" for name in ("decision", "lab", "algorithm")]
    with tempfile.TemporaryDirectory() as scratch:
        for path in arguments.pages or [ROOT / "README.md", *tutorials]:
            began, page = time.monotonic(), path.read_text("utf-8")
            folder = (arguments.keep or Path(scratch)) / path.stem
            folder.mkdir(parents=True)
            try:
                compared = follow(page, folder, None if path.name == "README.md" else path.parent)
            except WrongPage as fault:
                sys.exit(f"{path.name}: {fault}")
            print(f"{path.name}: {compared} outputs agree, in {time.monotonic() - began:.0f} s")


main()
