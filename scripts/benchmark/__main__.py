"""Measures `auto`: for the tables of the manual."""

import argparse
import tempfile
from pathlib import Path

from benchmark import own


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="run-benchmark", description=__doc__)
    parts = top.add_subparsers(dest="part", required=True)
    ours = parts.add_parser("own", help="the built-in problems, many workers, hand-set methods")
    ours.add_argument("--tour", type=Path, help="also run this TSPLIB file, such as berlin52.tsp")
    ours.add_argument("--quick", action="store_true", help="use few replications")
    simopt = parts.add_parser("simopt", help="SimOpt's problems, with its solvers run directly")
    simopt.add_argument("problems", nargs="*", help="default: those in problems/simopt")
    simopt.add_argument("--replications", type=int, default=20, help="solvers get half")
    simopt.add_argument("--auto-only", action="store_true", help="skip SimOpt's solvers")
    return top


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    match arguments.part:
        case "own":
            own.report(scratch, arguments.quick, arguments.tour)
        case "simopt":
            # Only this part needs simoptlib to be imported.
            from benchmark import simopt_problems

            solvers = not arguments.auto_only
            simopt_problems.report(scratch, arguments.problems, arguments.replications, solvers)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run(parser().parse_args(), Path(folder))
