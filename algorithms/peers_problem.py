"""The problem as a peer of peers.py sees it: a function to minimize over a box of numbers."""

from __future__ import annotations

import json
import math
import random
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TextIO

from peers_front import spread_out

# A position on each axis.
Point = Sequence[float]
# A peer that knows nothing of constraints may never find the region that they leave.
MOST_REFUSALS_IN_A_ROW = 1000


class Finished(BaseException):
    """The search must end. It is no Exception, which a peer might take for a failed call."""


@dataclass(frozen=True)
class Axis:
    """A variable, or one element of a vector, as a range of numbers for a peer to search.

    Choices, integers and steps are counted from 0. On a log scale, the axis is the logarithm.
    """

    variable: dict[str, Any]
    element: int | None

    def bound(self, key: str) -> Any:
        value = self.variable[key]
        return value[self.element or 0] if isinstance(value, list) else value

    @property
    def is_choice(self) -> bool:
        return bool(self.variable["type"] == "choice")

    @property
    def is_log(self) -> bool:
        return self.variable.get("scale") == "log"

    @property
    def step(self) -> Any:
        return self.variable.get("step", 1 if self.variable["type"] == "integer" else None)

    @property
    def count(self) -> int | None:
        """How many whole positions it has, or None if it is continuous."""
        if self.is_choice:
            return len(self.variable["values"])
        if self.is_log or self.step is None:
            return None
        return int(round((self.bound("max") - self.bound("min")) / self.step)) + 1

    @property
    def ends(self) -> tuple[float, float]:
        """For a peer that takes it as continuous: rounding gives each value an equal share."""
        if self.count is not None:
            return -0.5, self.count - 0.5
        return self.position(self.bound("min")), self.position(self.bound("max"))

    def position(self, value: Any) -> float:
        if self.is_choice:
            return int(self.variable["values"].index(value))
        if self.count is not None:
            return int(round((value - self.bound("min")) / self.step))
        return math.log(value) if self.is_log else float(value)

    def value(self, position: float) -> Any:
        if self.count is not None:
            index = min(max(round(position), 0), self.count - 1)
            if self.is_choice:
                return self.variable["values"][index]
            return self.bound("min") + index * self.step
        low, high = self.bound("min"), self.bound("max")
        value = min(max(math.exp(position) if self.is_log else position, low), high)
        return value if self.step is None else low + round((value - low) / self.step) * self.step


@dataclass(frozen=True)
class Observation:
    # For each constraint on outputs, a number whose mean must not be above 0.
    excesses: list[float]
    # Of each objective.
    losses: list[float]

    @property
    def loss(self) -> float:
        return self.losses[0]


# None for a point that was refused, and in the list for a call that failed.
Answer = list[Observation | None] | None


class Problem:
    """sa-exp's side of the protocol, as a function to minimize over a box."""

    def __init__(self, replies: TextIO, requests: TextIO) -> None:
        self.replies = replies
        self.requests = requests
        self.opening = opening = json.loads(replies.readline())
        if opening["budget"] is None:
            sys.exit("the peers plan by their budget: set `budget` at the top of the spec")
        if any(variable["type"] == "permutation" for variable in opening["variables"]):
            sys.exit("none of the peers searches permutations")
        self.budget: int = opening["budget"]
        self.remaining = self.budget
        self.seed: int = opening["seed"]
        self.noisy: bool = opening["noisy"]
        self.output_constraints: list[str] = opening["output_constraints"]
        objectives = opening.get("objectives", [{"sense": opening["sense"], "limit": None}])
        self.signs = [1 if each["sense"] == "min" else -1 for each in objectives]
        self.limits = [
            None if each["limit"] is None else sign * each["limit"]
            for each, sign in zip(objectives, self.signs, strict=True)
        ]
        elements = [
            Axis(variable, element)
            for variable in opening["variables"]
            for element in (range(variable["size"]) if "size" in variable else [None])
        ]
        self.axes = [a for a in elements if a.is_choice or a.bound("min") < a.bound("max")]
        self.lows = [axis.ends[0] for axis in self.axes]
        self.highs = [axis.ends[1] for axis in self.axes]
        self.start = [axis.position(self.start_value(axis)) for axis in self.axes]
        self.has_constraints = len(opening["constraints"]) > len(self.output_constraints)
        # Whether the simulator has given no value at a point that meets the constraints.
        self.has_hidden_limits = False
        self.refusals_in_a_row = 0
        self.draws = random.Random(self.seed)
        # The points that have given a value, and the worst of those values.
        self.proven: list[Point] = []
        self.worst: Observation | None = None

    def start_value(self, axis: Axis) -> Any:
        value = self.opening["start"][axis.variable["name"]]
        return value if axis.element is None else value[axis.element]

    def by_name(self, x: Point) -> dict[str, Any]:
        start = self.opening["start"]
        point = {name: list(v) if isinstance(v, list) else v for name, v in start.items()}
        for axis, position in zip(self.axes, x, strict=True):
            if axis.element is None:
                point[axis.variable["name"]] = axis.value(float(position))
            else:
                point[axis.variable["name"]][axis.element] = axis.value(float(position))
        return point

    def send(self, **message: Any) -> None:
        print(json.dumps(message), file=self.requests, flush=True)

    def batch_size(self) -> int:
        """How many points to propose at once. It ends the search once the budget is spent."""
        if self.remaining == 0:
            raise Finished
        return min(int(self.opening["parallel"]), self.remaining)

    def observe(self, points: Sequence[Point], **keys: int) -> list[list[Observation]]:
        """The observations of each point. The worst so far stands in where a point is refused."""
        answers = self.request(points, **keys)
        while self.worst is None:
            self.request([[self.draws.uniform(*axis.ends) for axis in self.axes]])
        worst, samples = self.worst, keys.get("samples", 1)
        return [
            [worst] * samples if answer is None else [o or self.retry(x) or worst for o in answer]
            for x, answer in zip(points, answers, strict=True)
        ]

    def retry(self, x: Point) -> Observation | None:
        """A call may have failed by chance, so it gets one more on a new scenario."""
        [answer] = self.request([x])
        self.has_hidden_limits |= answer == [None]
        return answer[0] if answer else None

    def meets_constraints(self, x: Point) -> bool:
        if not self.has_constraints:
            return True
        self.send(check=[self.by_name(x)])
        return bool(json.loads(self.replies.readline())["allowed"][0])

    def request(self, points: Sequence[Point], **keys: int) -> list[Answer]:
        self.send(observe=[self.by_name(x) for x in points], **keys)
        reply = json.loads(self.replies.readline())
        if reply.get("done") or self.refusals_in_a_row > MOST_REFUSALS_IN_A_ROW:
            raise Finished
        self.remaining = reply["remaining"]
        slacks = reply.get("slacks", [[]] * len(points))
        single = [None if values is None else [values] for values in reply["values"]]
        return list(map(self.read_answer, points, reply.get("objectives", single), slacks))

    def read_answer(
        self, x: Point, values: list[list[Any]] | None, slacks: list[list[Any]]
    ) -> Answer:
        self.refusals_in_a_row = self.refusals_in_a_row + 1 if values is None else 0
        if values is None:
            self.has_hidden_limits |= self.meets_constraints(x)
            return None
        rows, count = zip(*values, *slacks, strict=True), len(values)
        return [None if None in row else self.note(x, row[:count], row[count:]) for row in rows]

    def note(self, x: Point, values: Sequence[float], slacks: Sequence[float]) -> Observation:
        self.proven.append(list(x))
        losses = [sign * value for sign, value in zip(self.signs, values, strict=True)]
        observation = Observation([-slack for slack in slacks], losses)
        worst = self.worst or observation
        excesses = list(map(max, worst.excesses, observation.excesses))
        self.worst = Observation(excesses, list(map(max, worst.losses, losses)))
        return observation

    def losses(self, points: Sequence[Point]) -> list[float]:
        return [answer[0].loss for answer in self.observe(points)]

    def loss(self, x: Point) -> float:
        return self.losses([x])[0]

    def recommend(self, x: Point) -> None:
        """If it may be infeasible, the nearest point that has given a value stands in."""

        def distance(other: Point) -> float:
            sides = zip(x, other, self.lows, self.highs, strict=True)
            return sum(((a - b) / (high - low)) ** 2 for a, b, low, high in sides)

        if self.has_hidden_limits or not self.meets_constraints(x):
            x = min(self.proven, key=distance, default=self.start)
        self.send(recommend=self.by_name(x))

    def recommend_front(self, points: Sequence[Point], losses: Sequence[Sequence[float]]) -> None:
        """Of a Pareto set. A point that has given no value has stood in with the worst."""
        places = [at for at, x in enumerate(points) if list(x) in self.proven]
        if places:
            size = self.opening["front_size"]
            chosen = spread_out([losses[at] for at in places], self.limits, size)
            self.send(recommend=[self.by_name(points[places[at]]) for at in chosen])

    def refuse_output_constraints(self, peer: str) -> None:
        if self.output_constraints:
            sys.exit(
                f"{peer} is not given constraints on outputs, such as"
                f" `{self.output_constraints[0]}`; use optuna or simopt:RNDSRCH,"
                " or add a penalty to the objective"
            )
