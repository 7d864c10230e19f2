"""One day of a call centre with eight one-hour shifts, in SimPy. Times are in minutes."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

import simpy

CALLS_PER_HOUR = [30, 55, 90, 110, 80, 95, 60, 25]
MEAN_CALL, IN_TIME, WAGE = 4.0, 1 / 3, 22.0


@dataclass
class Day:
    cost: float
    service: float  # the share of calls that were answered in time
    wait: float  # the mean wait


def simulate(agents: list[int], seed: int) -> Day:
    rng, env = random.Random(seed), simpy.Environment()
    queue = simpy.Store(env)
    waits: list[float] = []

    def callers() -> Iterator[simpy.Event]:
        for hour, rate in enumerate(CALLS_PER_HOUR):
            while (gap := rng.expovariate(rate / 60)) < 60 * (hour + 1) - env.now:
                yield env.timeout(gap)
                # Drawing the length on arrival gives every roster the same calls.
                queue.put((env.now, rng.expovariate(1 / MEAN_CALL)))
            yield env.timeout(60 * (hour + 1) - env.now)

    def agent(hour: int) -> Iterator[simpy.Event]:
        yield env.timeout(60 * hour)
        shift_end = env.timeout(60)
        while not shift_end.processed:
            with queue.get() as call:
                yield call | shift_end
            if call.triggered:
                arrival, length = call.value
                waits.append(env.now - arrival)
                yield env.timeout(length)

    env.process(callers())
    for hour, count in enumerate(agents):
        for _ in range(count):
            env.process(agent(hour))
    env.run()
    # A call that was never answered is late, and has waited until the last agent left.
    answered = sum(wait <= IN_TIME for wait in waits)
    waits += [env.now - arrival for arrival, _ in queue.items]
    return Day(WAGE * sum(agents), answered / len(waits), sum(waits) / len(waits))
