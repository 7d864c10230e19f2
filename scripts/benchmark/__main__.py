"""Measures `auto`: against its peers, or for one of the other tables of the manual."""

import argparse
import os
import tempfile
import warnings
from pathlib import Path

from benchmark import claims, decisions, figure, fits, fronts, own, peers, plans, studies, tours
from benchmark.suite import HALVES, SETS
from saexp import ROOT, program


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="run-benchmark", description=__doc__)
    parts = top.add_subparsers(dest="part", required=True)
    for half, purpose in [
        ("development", "auto against the peers' table, problem by problem"),
        ("held-out", "the published figure, from the other half"),
    ]:
        measured = parts.add_parser(half, help=purpose)
        measured.add_argument("--set", choices=SETS, help="measure only these problems")
        measured.add_argument("--budget", type=int, help="measure only this one")
    cheapest = parts.add_parser("plans", help="the cheapest plan within limits on noisy outputs")
    cheapest.add_argument("half", choices=HALVES)
    cheapest.add_argument("--seeds", type=int, default=40, help="for each plan")
    fitted = parts.add_parser("fits", help="how near a fit gets to known parameters")
    fitted.add_argument("--replications", type=int, default=20)
    listed = parts.add_parser("fronts", help="how much hypervolume a front's points miss")
    listed.add_argument("--replications", type=int, default=10)
    listed.add_argument("--peers", action="store_true", help="run Optuna's samplers too")
    asked = parts.add_parser("studies", help="ask and tell, against Optuna's and many workers")
    asked.add_argument("--seeds", type=int, default=40, help="for each problem")
    asked.add_argument("--gp", action="store_true", help="run Optuna's GPSampler too")
    asked.add_argument("--quick", action="store_true", help="check one set and one budget")
    renew = parts.add_parser("peers", help="run peers, and write their table; this takes hours")
    renew.add_argument("names", nargs="+", choices=["all", *(peer.name for peer in peers.PEERS)])
    renew.add_argument("--replications", type=int, default=0, help="at least so many")
    parts.add_parser("slice", help="check a slice of the peers' table, in a minute")
    ours = parts.add_parser("own", help="the built-in problems, many workers, hand-set methods")
    ours.add_argument("--tour", type=Path, help="also run this TSPLIB file, such as berlin52.tsp")
    ours.add_argument("--quick", action="store_true", help="use few replications")
    routes = parts.add_parser("tours", help="auto on instances of TSPLIB")
    routes.add_argument("folder", type=Path, help="where their files are")
    routes.add_argument("--quick", action="store_true", help="use small budgets")
    decide = parts.add_parser("decisions", help="what the guarantee of select costs")
    decide.add_argument("--quick", action="store_true", help="use few replications")
    audit = parts.add_parser("claims", help="how often each claim is made, and is false")
    audit.add_argument(
        "parts",
        nargs="*",
        help="searches, selections, effects, figures, parameters, tradeoffs, studies",
    )
    audit.add_argument("--seeds", type=int, default=10, help="for each cell of the matrix")
    audit.add_argument("--quick", action="store_true", help="run only every seventh trial")
    python = parts.add_parser("package", help="the speed of the Python package, beside Optuna")
    python.add_argument("--quick", action="store_true", help="use one round and one budget")
    simopt = parts.add_parser("simopt", help="auto against SimOpt's solvers, on its problems")
    simopt.add_argument("problems", nargs="*", help="default: all that the adapter serves")
    simopt.add_argument("--replications", type=int, default=6)
    who = simopt.add_mutually_exclusive_group()
    who.add_argument("--auto-only", action="store_true", help="the default")
    who.add_argument(
        "--solvers", action="store_true", help="run the solvers, and write their table"
    )
    return top


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    match arguments.part:
        case "development" | "held-out" as half:
            for kind in [arguments.set] if arguments.set else SETS:
                if budgets := [each for each in SETS[kind] if arguments.budget in (None, each)]:
                    print(figure.report(half, kind, budgets, scratch), flush=True)
        case "plans":
            print(plans.report(arguments.half, arguments.seeds, scratch), end="")
        case "fits":
            print(fits.report(scratch, arguments.replications), end="")
        case "fronts":
            print(fronts.report(scratch, arguments.replications, arguments.peers), end="")
        case "studies":
            studies.report(scratch, arguments.seeds, arguments.gp, arguments.quick)
        case "peers":
            for peer in peers.PEERS:
                if {"all", peer.name} & set(arguments.names):
                    peers.renew(peer, ROOT / "results" / "benchmark", arguments.replications)
        case "slice":
            peers.check_slice(scratch)
        case "own":
            own.report(scratch, arguments.quick, arguments.tour)
        case "tours":
            tours.report(scratch, arguments.folder, arguments.quick)
        case "decisions":
            decisions.report(scratch, arguments.quick)
        case "claims":
            claims.report(scratch, arguments.seeds, arguments.quick, arguments.parts)
        case "package":
            # Only this part needs Optuna and the package to be imported.
            from benchmark import package

            os.environ["SA_EXP"] = program()
            warnings.simplefilter("ignore")
            package.report(scratch, arguments.quick)
        case "simopt":
            # Only this part needs simoptlib to be imported.
            from benchmark import simopt_problems

            simopt_problems.report(
                scratch, arguments.problems, arguments.replications, arguments.solvers
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run(parser().parse_args(), Path(folder))
