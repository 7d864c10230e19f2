"""Runs every spec in configs/papers, and writes the papers' tables and figures beside ours."""

import argparse
from pathlib import Path

from papers import mcmc, queue, tours
from papers.common import Output
from saexp import ROOT, call


def main() -> None:
    parser = argparse.ArgumentParser(prog="reproduce-papers", description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "papers")
    parser.add_argument("--replications", type=int, help="in place of each spec's own")
    parser.add_argument("--resume", action="store_true", help="keep finished replications")
    arguments = parser.parse_args()
    out = Output(arguments.out)
    for spec in sorted((ROOT / "configs" / "papers").glob("*.toml")):
        print(f"Running {spec.name}", flush=True)
        flags = ["--resume" if arguments.resume else "--overwrite"]
        if spec.stem == "l10-single-chain":
            flags.append("--trace")
        elif arguments.replications:
            flags.append(f"--replications={arguments.replications}")
        call("run", spec, "--out", out.folder / "runs" / spec.stem, *flags)
    sections = [paper.reproduce(out) for paper in (queue, tours, mcmc)]
    title = "# The papers, reproduced\n\n`scripts/reproduce-papers` writes this folder. "
    title += "Intervals are 95%. Each figure's numbers are in the CSV file of the same name.\n"
    out.page("README.md", title, *sections)
    print(f"Wrote {out.folder / 'README.md'}")


main()
