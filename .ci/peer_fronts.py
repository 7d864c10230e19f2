"""Checks that Optuna's samplers find through the adapter the front that they find by themselves."""

import json
import sys
import tempfile
from pathlib import Path

import optuna

from saexp import ROOT, read, run

sys.path.append(str(ROOT / "algorithms"))
from peers_front import hypervolume, spread_out  # noqa: E402

BUDGET, LIMITS = 70, [9.0, 9.0]
# The adapter, with a seed that is known here.
SEEDED = f"""import sys
sys.path.insert(0, {str(ROOT / "algorithms")!r})
import peers
class Seeded(peers.Problem):
    seed = property(lambda self: 7, lambda self, seed: None)
peers.Problem = Seeded
peers.main()
"""


def objectives(trial):
    x, y = (trial.suggest_float(name, -2, 3) for name in ("x0", "x1"))
    return x * x + y * y, (x - 2) * (x - 2) + (y - 1) * (y - 1)


optuna.logging.set_verbosity(optuna.logging.WARNING)
assert hypervolume([[1, 3], [2, 2], [2, 3], [5, 0]], [4, 4]) == 5
for word, sampler in [("optuna", "TPE"), ("optuna-nsga2", "NSGAII"), ("optuna-nsga3", "NSGAIII")]:
    sampler = getattr(optuna.samplers, f"{sampler}Sampler")(seed=7)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * 2)
    study.enqueue_trial({"x0": 3, "x1": 3})
    study.optimize(objectives, BUDGET)
    values = [trial.values for trial in study.best_trials]
    own = hypervolume([values[at] for at in spread_out(values, LIMITS, 5)], LIMITS)
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "s.toml"
        spec.write_text(
            f"budget = {BUDGET}\nreplications = 1\n[problem]\nkind = 'formula'\nfront_size = 5\n"
            "variables = [{ name = 'x', size = 2, min = -2, max = 3 }]\nobjectives = [\n"
            "{ minimize = 'x[1]^2 + x[2]^2', limit = 9 },\n"
            "{ maximize = '-((x[1] - 2)^2 + (x[2] - 1)^2)', limit = -9 }]\n"
            f"[algorithm]\nkind = 'command'\nstart = [3, 3]\n"
            f"command = {json.dumps([sys.executable, 'seeded.py', word])}\n"
        )
        (spec.parent / "seeded.py").write_text(SEEDED)
        [last] = read(run(spec, spec.parent / "out", "--no-report") / "final.csv")
    print(f"{word}: a hypervolume of {last['value']}, and by itself {own}")
    assert own > 50 and abs(float(last["value"]) - own) < 1e-9
