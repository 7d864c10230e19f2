"""The benchmark's figure: an algorithm's mean gap over that of each problem's best peer."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmark.peers import PEERS, load, results_on
from benchmark.suite import Gap, Problem, measure, problems
from saexp import markdown

# By budget. Short searches are quick, and their gaps vary most.
REPLICATIONS = {50: 200, 200: 40, 1000: 40}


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


def contests(half: str, budget: int, work: Path) -> list[Contest]:
    chosen, table, labels = problems(half), load(), {peer.name: peer.label for peer in PEERS}
    folder = work / f"{half}-auto-{budget}"
    ours = measure(chosen, 'kind = "auto"', budget, REPLICATIONS[budget], folder)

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


def report(half: str, budgets: Sequence[int], work: Path, with_problems: bool) -> str:
    columns = [contests(half, budget, work) for budget in budgets]
    headings = [f"Budget {budget:,}" for budget in budgets]
    labels = ["`auto`", *(peer.label for peer in PEERS)]
    rows = [[label, *(figure(label, column) for column in columns)] for label in labels]
    text = markdown([f"The {half} half", *headings], rows)
    if with_problems:
        rows = [[row[0].problem.label, *map(by_problem, row)] for row in zip(*columns, strict=True)]
        text += "\n" + markdown(["Mean gap: `auto` / best peer", *headings], rows)
    return text
