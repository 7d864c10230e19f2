"""The claims, and the count of how often each is made and is false."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from saexp import markdown


class Claim(Enum):
    """Its name in the tables, and the share of its occasions on which it may be false."""

    VALUE = "The value's interval", 0.05
    OUTPUT = "An output's interval", 0.05
    GAIN = "The gain's interval", 0.05
    BEATS = "Beats the baseline", 0.05
    MET = "`met`", 0.05
    MET_INFEASIBLE = "`met`, where nothing is feasible", 0.05
    MET_SEEN = "`met`, with a rare loss that some call showed", 0.05
    MET_UNSEEN = "`met`, with one that no call showed", 1.0
    MET_AFTER_RAISES = "`met`, where nothing is feasible, at any of ten looks", 0.05
    VIOLATED = "`violated`, where just feasible", 0.05
    STANDS = "A raise leaves a confirmed answer no worse", 0.05
    EVAL = "The interval of `eval`", 0.05
    RUN_VALUE = "The value's interval under `run`", 0.05
    CLEARLY_BEAT = "Clearly beat an equal algorithm", 0.05
    GUARANTEED = "Guaranteed", 0.05
    GUARANTEED_REUSED = "Guaranteed, reusing a changed model", 0.05
    EXACT = "Exact, of a noisy simulator", 0.05
    LEEWAY = "An end of a leeway", 0.05
    EFFECT = "An effect's band", 0.10
    SD = "The interval of an `sd`", 0.07
    QUANTILE = "That of a `quantile`", 0.07
    CVAR = "That of a `cvar`", 0.07
    RATIO = "That of a ratio of means", 0.07
    COMBINED = "That of a mean plus two `sd`", 0.07
    TAIL_VALUE = "That of an answer's `cvar`", 0.07
    TAIL_GAIN = "That of its gain", 0.07
    TAIL_MET = "`met`, of a `quantile`", 0.05
    PARAMETER = "A fitted parameter's interval", 0.10
    MISFIT = "The model does not fit, where it is right", 0.01
    BINDING = "The band of a bounded output, a step from the answer", 0.10
    FRONT = "An objective's interval on a front", 0.07
    FRONT_STEP = "That of a step, or of a change from the baseline", 0.07
    RATE = "That of a step's cost per unit", 0.07
    FRONT_MET = "`met`, on a front", 0.05
    FRONT_VIOLATED = "`violated`, on a front", 0.05
    DOMINATED = "Dominated", 0.05
    FRONT_BEATS = "Beats the baseline on every count", 0.05
    WHAT_IF = "A mean's interval in `what-if`", 0.07
    WHAT_IF_CHANGE = "That of its paired difference", 0.07
    WHAT_IF_TAIL = "That of a paired difference in a tail", 0.07
    WHAT_IF_MET = "`met` in `what-if`, where just infeasible", 0.05
    WHAT_IF_VIOLATED = "`violated` there, where just feasible", 0.05
    STUDY_VALUE = "The value's interval in a study", 0.07
    STUDY_GAIN = "That of its gain over the baseline", 0.07
    STUDY_MET = "`met`, in a study", 0.05
    STUDY_MET_SEEN = "`met` there, with a rare loss that some call showed", 0.05
    STUDY_LEEWAY = "An end of a leeway there", 0.05
    STUDY_EFFECT = "An effect's band there", 0.10
    STUDY_MET_EVER = "`met`, where nothing is feasible, after any `tell`", 0.05
    STUDY_BEATS_EVER = "Beats an equal baseline, after any `tell`", 0.05


# These are often withheld, and are judged only where they are stated.
OPTIONAL = {Claim.LEEWAY, Claim.EFFECT, Claim.PARAMETER, Claim.TAIL_VALUE, Claim.TAIL_GAIN}
OPTIONAL |= {Claim.SD, Claim.QUANTILE, Claim.CVAR, Claim.RATIO, Claim.COMBINED}
OPTIONAL |= {Claim.BINDING, Claim.FRONT, Claim.FRONT_STEP, Claim.WHAT_IF_TAIL}
OPTIONAL |= {Claim.STUDY_LEEWAY, Claim.STUDY_EFFECT}
# A model that may mislead is no excuse for these.
SEEN = {Claim.MET_SEEN, Claim.STUDY_MET_SEEN}
# A trial has many of each, from the same scenarios, so they tend to miss together.
CLUSTERED = {Claim.FRONT, Claim.FRONT_STEP, Claim.RATE}
CLUSTERED |= {Claim.WHAT_IF, Claim.WHAT_IF_CHANGE, Claim.WHAT_IF_TAIL}


@dataclass(frozen=True)
class Finding:
    """One occasion for a claim."""

    claim: Claim
    is_made: bool
    is_true: bool


@dataclass(frozen=True)
class Trial:
    """Runs sa-exp in a folder of its own. Each label is a table and one of its columns."""

    labels: dict[str, str]
    run: Callable[[Path], Iterable[Finding]]
    # Whether it hides what no call may show. Its rates are then given, and cannot fail the audit.
    may_mislead: bool = False


@dataclass
class Count:
    occasions: int = 0
    made: int = 0
    false: int = 0

    def base(self, claim: Claim) -> int:
        return self.made if claim in OPTIONAL else self.occasions

    def cell(self, claim: Claim) -> str:
        if not self.occasions:
            return ""
        false = 100 * self.false / max(self.base(claim), 1)
        return f"{false:.1f} ({100 * self.made / self.occasions:.0f})"

    def is_too_false(self, claim: Claim, design_effect: float) -> bool:
        """By more than four standard errors."""
        expected = claim.value[1] * self.base(claim)
        variance = design_effect * expected * (1 - claim.value[1])
        return self.false > expected + 4 * math.sqrt(variance) + 1


def interval(claim: Claim, low: float | None, high: float | None, truth: float) -> Finding:
    if low is None or high is None:
        return Finding(claim, False, True)
    rounding = 1e-9 * abs(truth)
    return Finding(claim, True, low - rounding <= truth <= high + rounding)


class Tally:
    def __init__(self) -> None:
        self.counts: dict[str, dict[str, dict[Claim, Count]]] = defaultdict(
            lambda: defaultdict(lambda: defaultdict(Count))
        )
        self.totals: dict[Claim, Count] = defaultdict(Count)
        self.checked: dict[str, dict[Claim, Count]] = defaultdict(lambda: defaultdict(Count))
        self.checked_trials: list[dict[Claim, Count]] = []

    def add(self, trial: Trial, findings: list[Finding]) -> None:
        columns = [self.counts[table][column] for table, column in trial.labels.items()]
        own: dict[Claim, Count] = defaultdict(Count)
        if not trial.may_mislead:
            self.checked_trials.append(own)
        for finding in findings:
            is_checked = not trial.may_mislead or finding.claim in SEEN
            checked = [self.checked[name] for name in ["all", *trial.labels.values()] if is_checked]
            for column in [own, self.totals, *columns, *checked]:
                count = column[finding.claim]
                count.occasions += 1
                count.made += finding.is_made
                count.false += finding.is_made and not finding.is_true

    def tables(self) -> str:
        rows = [
            [c.value[0], f"{n.occasions:,}", n.cell(c)]
            for c in Claim
            if (n := self.totals[c]).occasions
        ]
        tables = [markdown(["Claim", "Occasions", "False % (made %)"], rows)]
        for table, columns in self.counts.items():
            rows = [
                [c.value[0], *(column[c].cell(c) for column in columns.values())] for c in Claim
            ]
            tables.append(markdown([table, *columns], [row for row in rows if any(row[1:])]))
        return "\n".join(tables)

    def design_effect(self, claim: Claim) -> float:
        """The variance of the count of false claims among trials, over that of independent ones."""
        total = self.checked["all"][claim]
        if claim not in CLUSTERED or not 0 < total.false < total.base(claim):
            return 1
        rate = total.false / total.base(claim)
        counts = [trial[claim] for trial in self.checked_trials]
        variance = sum((count.false - rate * count.base(claim)) ** 2 for count in counts)
        return max(1, variance / (total.false * (1 - rate)))

    def faults(self) -> list[str]:
        return [
            f"{claim.value[0]} ({name})"
            for name, column in self.checked.items()
            for claim, count in column.items()
            if count.is_too_false(claim, self.design_effect(claim))
        ]
