"""Steps at random from the best point, and keeps the better. For single reals and integers."""

import json
import random
import sys

sigma, problem = float(sys.argv[1]), json.loads(input())
random.seed(problem["seed"])
best, sign = problem["start"], 1 if problem["sense"] == "min" else -1
while True:
    trial = {}
    for v in problem["variables"]:
        step = random.gauss(0, sigma * (v["max"] - v["min"]))
        value = min(max(best[v["name"]] + step, v["min"]), v["max"])
        trial[v["name"]] = round(value) if v["type"] == "integer" else value
    print(json.dumps({"recommend": best, "observe": [best, trial], "samples": 2}), flush=True)
    reply = json.loads(input())
    if reply.get("done"):
        break
    old, new = reply["values"]  # None is an infeasible point, or within a list a failed call.
    if not old or (new and None not in old + new and sign * sum(new) < sign * sum(old)):
        best = trial
