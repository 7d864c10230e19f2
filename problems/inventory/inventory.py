"""An (s, S) inventory system with random demand and lead times, as an sa-exp simulator.

python3 inventory.py S Q SEED    prints one observation (protocol "args")
python3 inventory.py             answers requests on stdin (protocol "jsonl")
"""

import json
import random
import sys

DAYS, WARM_UP = 120, 20
MEAN_DEMAND = 10.0
LEAD_TIMES = (1, 2, 2, 3, 3, 4, 6)
ORDER_COST, UNIT_COST, HOLDING_COST, BACKORDER_COST = 32.0, 3.0, 0.2, 4.0


def simulate(s: int, q: int, seed: int) -> float:
    """The mean daily cost of ordering up to s + q whenever the position is under s."""
    rng = random.Random(seed)
    stock = position = float(s + q)
    arrivals = [0.0] * (DAYS + max(LEAD_TIMES))
    total = 0.0
    for day in range(DAYS):
        # Draw both every day, needed or not, so that one seed means the same days for every policy.
        demand, lead_time = rng.expovariate(1 / MEAN_DEMAND), rng.choice(LEAD_TIMES)
        stock += arrivals[day] - demand
        position -= demand
        cost = UNIT_COST * demand + HOLDING_COST * max(stock, 0) + BACKORDER_COST * max(-stock, 0)
        if position < s:
            arrivals[day + lead_time] += s + q - position
            position = s + q
            cost += ORDER_COST
        if day >= WARM_UP:
            total += cost
    return total / (DAYS - WARM_UP)


def serve() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        x = request["x"]
        values = [simulate(x["s"], x["q"], seed) for seed in request["seeds"]]
        print(json.dumps({"values": values}), flush=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(simulate(int(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])))
    else:
        serve()
