"""The benchmark's figure: an algorithm's mean gap over that of each problem's best peer."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmark.peers import PEERS, load, results_on
from benchmark.suite import SETS, Gap, Problem, measure, problems
from saexp import markdown


@dataclass(frozen=True)
class Contest:
    """One problem at one budget. Gaps are by label, and none is under the problem's tolerance."""

    problem: Problem
    gaps: dict[str, Gap]

    @property
    def best_peer(self) -> str:
        return min(self.gaps.keys() - {"`auto`"}, key=lambda label: (self.gaps[label].mean, label))

    def ratio(self, label: str) -> float:
        return self.gaps[label].mean / self.gaps[self.best_peer].mean

    def log_variance(self) -> float:
        """Of the logarithm of auto's ratio, by the delta method."""
        pair = (self.gaps["`auto`"], self.gaps[self.best_peer])
        return sum((gap.error / gap.mean) ** 2 for gap in pair)


def contests(half: str, kind: str, budget: int, work: Path) -> list[Contest]:
    chosen, table, labels = problems(half, kind), load(), {peer.name: peer.label for peer in PEERS}
    folder = work / f"{half}-{kind}-auto-{budget}"
    ours = measure(chosen, 'kind = "auto"', budget, SETS[kind][budget], folder)

    def contest(problem: Problem) -> Contest:
        gaps = {labels[result.peer]: result.gap for result in results_on(problem, budget, table)}
        gaps["`auto`"] = ours[problem.label]
        floor = problem.keys["tolerance"]
        floored = {k: Gap(g.replications, max(g.mean, floor), g.error) for k, g in gaps.items()}
        return Contest(problem, floored)

    return [contest(problem) for problem in chosen]


def figure(label: str, held: Sequence[Contest]) -> str:
    if label not in held[0].gaps:
        return ""
    mean = statistics.geometric_mean(contest.ratio(label) for contest in held)
    if label != "`auto`":
        return f"{mean:.2f}"
    reach = math.exp(1.96 * math.sqrt(sum(contest.log_variance() for contest in held)) / len(held))
    return f"{mean:.2f} [{mean / reach:.2f}, {mean * reach:.2f}]"


def by_problem(contest: Contest) -> str:
    ours, theirs = contest.gaps["`auto`"], contest.gaps[contest.best_peer]
    return f"{ours.mean:.3g} / {theirs.mean:.3g} ({contest.best_peer})"


def report(half: str, kind: str, budgets: Sequence[int], work: Path) -> str:
    """Only the development half is shown problem by problem."""
    columns = [contests(half, kind, budget, work) for budget in budgets]
    headings = [f"Budget {budget:,}" for budget in budgets]
    labels = ["`auto`", *(peer.label for peer in PEERS if kind in peer.replications)]
    rows = [[label, *(figure(label, column) for column in columns)] for label in labels]
    text = markdown([f"The {kind} set, {half}", *headings], rows)
    if half == "development":
        rows = [[row[0].problem.label, *map(by_problem, row)] for row in zip(*columns, strict=True)]
        text += "\n" + markdown(["Mean gap: `auto` / best peer", *headings], rows)
    return text
