"""Checks kind = "python" with functions as people write them."""

import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from saexp import ROOT, program, read, summary

X = "variables = [{ name = 'x', min = 0, max = 9 }]\n"
BOTH = X + "outputs = ['cost', 'wait']\n"


def optimize(
    model: str, keys: str = X, code: int = 0, function: str = "m.py:f", threads: int = 2
) -> str:
    """Returns stderr. The results are in `out`."""
    Path("m.py").write_text(model)
    spec = f"budget = 40\nparallel = 2\n[problem]\nkind = 'python'\nfunction = '{function}'\n{keys}"
    Path("s.toml").write_text(spec)
    command = [program(), "optimize", "s.toml", "--out=out", "--overwrite", f"--threads={threads}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == code, f"{model}\n{done.stderr}"
    return done.stderr


def refuses(model: str, *words: str, keys: str = X, function: str = "m.py:f") -> str:
    stderr = optimize(model, keys, 1, function)
    assert all(word in stderr for word in words), f"{words}\n{stderr}"
    return stderr


def reproduced(stderr: str) -> str:
    """The stderr of the command that an error offers."""
    line = stderr.split("to reproduce: ")[1].splitlines()[0]
    return subprocess.run(line, shell=True, capture_output=True, text=True, timeout=60).stderr


def rows() -> list[dict[str, str]]:
    return read(Path("out/observations.csv"))


def check_results() -> None:
    head = "import collections, dataclasses, decimal, types, numpy as np, pandas as pd\n"
    for result in [
        "x",
        "np.float64(x)",
        "np.array(x)",
        "np.array([[x]])",
        "decimal.Decimal(x)",
        "pd.Series([x])",
        "[x]",
    ]:
        optimize(f"{head}def f(x): return {result}")
        assert all(row["value"] == row["x"] for row in rows()), result
    for result in [
        "{'wait': np.True_, 'log': object(), 'cost': x, 3: 4}",
        "collections.namedtuple('R', 'wait cost')(np.int64(1), x)",
        "dataclasses.make_dataclass('R', ['wait', 'cost'])(np.float32(1), x)",
        "pd.Series({'wait': 1, 'cost': x})",
        "types.SimpleNamespace(wait=True, cost=x)",
        "(x, 1)",
        "np.array([x, 1])",
    ]:
        optimize(f"{head}def f(x): return {result}", BOTH)
        assert all(row["cost"] == row["x"] and row["wait"] == "1" for row in rows()), result
    for result, words in [
        ("{'cost': x}", "no output `wait`"),
        ("{'cost': x, 'wiat': 1}", "did you mean `wiat`"),
        ("{'cost': x, 'wait': np.nan}", "`nan` for the output `wait`"),
        ("{'cost': x, 'wait': '1'}", "for the output `wait`"),
        ("{'cost': x, 'wait': None}", "`None` for the output `wait`"),
        ("{'cost': x, 'wait': np.ones(3)}", "for the output `wait`"),
        ("{'cost': x, 'wait': np.complex128(1j)}", "for the output `wait`"),
        ("x", "not the 2 outputs"),
    ]:
        refuses(f"{head}def f(x): return {result}", words, keys=BOTH)
    skipping = X + "on_failure = 'skip'"
    refuses("def f(x): return {'a': x, 'b c': 1}", 'outputs = ["a", "b c"]', keys=skipping)
    refuses("def f(x): return x if x < 5 else None", "returned None", keys=skipping)
    optimize("def f(x): return 'infeasible' if x < 3 else x")
    assert {row["status"] for row in rows()} == {"ok", "infeasible"}


def check_arguments() -> None:
    variables = """variables = [
      { name = 'n', type = 'integer', min = 1, max = 9, size = 2 },
      { name = 'x', min = 0, max = 1, step = 0.1 },
      { name = 'on', type = 'choice', values = [true, false] },
      { name = 'c', type = 'choice', values = ['007', 8] },
      { name = 'Skill Level', value = 3 }, { name = 'p', type = 'permutation', size = 2 }]"""
    model = """def f(n, x, on, c, p, **more):
    assert [type(v) for v in (*n, x, on)] == [int, int, float, bool] and x == round(x, 1)
    assert c in ('007', 8) and sorted(p) == [1, 2] and more == {'Skill Level': 3}
    return x"""
    optimize(model, variables)
    refuses("def f(y, seed): return y", "cannot be called with the variables x", "f(y, seed)")
    refuses("def g(x): return x", "no function `f`; it has g")
    priced = "variables = [{ name = 'x', min = 0, max = 9 }, { name = 'price', value = 2 }]\n"
    optimize("def f(x): return x", priced + "outputs = ['y']\nobjective = 'price * y'")
    assert all(float(row["value"]) == 2 * float(row["x"]) for row in rows())


def check_seeds() -> None:
    for first, inside in [("import numpy as np", "pass"), ("", "import numpy as np")]:
        model = f"""import random
{first}
OFFSET = random.random() + hash('text') % 7
def f(x, seed):
    {inside}
    return {{'cost': random.random(), 'wait': np.random.rand(), 'seed': seed, 'offset': OFFSET}}"""
        optimize(model, X + "outputs = ['cost', 'wait', 'seed', 'offset']")
        for row in rows():
            seed = int(row["seed"])
            assert (
                float(row["cost"]) == random.Random(seed).random()
                and row["output.seed"] == row["seed"]
            )
            assert float(row["wait"]) == np.random.RandomState(seed).rand()
        assert len({row["offset"] for row in rows()}) == 1
    unseeded = "import numpy as np\ndef f(x): return np.random.default_rng().random()"
    assert "ignores its seed" in optimize(unseeded)


def check_who_gets_a_seed() -> None:
    plain = "def plain(f):\n    def call(*a, **k): return f(*a, **k)\n    return call\n"
    kept = """class Kept:
    def __init__(self, f): self.f = f
    def __call__(self, *a, **k): return self.f(*a, **k)\n"""
    for model in [
        "def f(**k): return k['seed']",
        "def f(x, **k): return x * 0 + k.get('seed', 0)",
        f"{plain}@plain\n@plain\ndef f(x, seed): return seed",
        f"{kept}@Kept\ndef f(x, seed=0): return seed",
        "import asyncio\nasync def f(x, seed): return await asyncio.sleep(0, seed)",
    ]:
        assert "hint" not in optimize(model), model
        assert all(row["value"] == row["seed"] for row in rows()), model
    for model in [
        "def f(**k): return sum(k.values())",
        "NAMES = {'seed': 0}\ndef f(**k): return NAMES['seed'] + sum(k.values())",
        f"{plain}@plain\ndef f(x): return x",
        "def own(f): return lambda **k: f(seed=0, **k)\n@own\ndef f(x, seed): return x + seed",
    ]:
        assert optimize(model).count("gets no `seed`") == 1, model
        assert all(row["value"] == row["x"] for row in rows()), model


def check_libraries() -> None:
    """Each line of the table in docs/python.md makes calls repeatable and unlike each other."""
    page = (ROOT / "docs/python.md").read_text("utf-8")
    for line, model in [
        (
            "ciw.seed(seed)",
            "import ciw\ndef f(x, seed): LINE; return ciw.dists.Binomial(10**6, 0.5).sample()",
        ),
        (
            "sim.Environment(random_seed=seed)",
            "import salabim as sim\ndef f(x, seed): LINE; return sim.Uniform(0, 1).sample()",
        ),
        (
            "super().__init__(rng=seed)",
            "import mesa\nclass M(mesa.Model):\n def __init__(self, seed): LINE\n"
            "def f(x, seed): m = M(seed); return m.rng.random() + m.random.random()",
        ),
    ]:
        assert f"`{line}`" in page
        assert "ignores its seed" not in optimize(model.replace("LINE", line), threads=1)
        unseeded = re.sub(r"\([^(]*seed\)$", "()", line).replace("ciw.seed()", "pass")
        assert "ignores its seed" in optimize(model.replace("LINE", unseeded), threads=1), line


def check_replacement() -> None:
    locked = """import threading
LOCK = threading.Lock()
def f(x, seed):
    assert LOCK.acquire(blocking=False), 'left locked'
    value = x / (seed % 5 > 0)
    LOCK.release()
    return value"""
    optimize(locked, X + "on_failure = 'skip'")
    assert all((row["status"] == "failed") == (int(row["seed"]) % 5 == 0) for row in rows())
    assert any(row["status"] == "failed" for row in rows())
    leaky = "KEPT = []\ndef f(x):\n    KEPT.append(x)\n    return x if len(KEPT) <= 7 else BAD"
    for bad in ["1 / 0", "float('nan')"]:
        refuses(leaky.replace("BAD", bad))
        optimize(leaky.replace("BAD", bad), X + "retries = 1", threads=1)
    counting = "N = []\ndef f(x):\n    N.append(x)\n    return {'cost': x, 'wait': len(N)}"
    optimize(counting, BOTH + "calls_per_worker = 7", threads=1)
    assert max(int(row["wait"]) for row in rows()) == 7


def check_last_words() -> None:
    for ending in ["os._exit(3)", "os.kill(os.getpid(), 9)", "1 / 0", "return float('nan')"]:
        model = f"""import ctypes, os
def f(x, seed):
    print('python', seed)
    ctypes.CDLL(None).puts(b'C')
    if seed % 9 == 0: {ending}
    return x"""
        optimize(model, X + "on_failure = 'skip'")
        for row in read(Path("out/failures.csv")):
            assert row["stderr"].splitlines()[:2] == [f"python {row['seed']}", "C"], row


def check_multiprocessing() -> None:
    model = """import multiprocessing
def double(x): return 2 * x
def f(x):
    with multiprocessing.get_context('METHOD').Pool(1) as pool:
        raise ValueError(pool.apply(double, [x]) == 2 * x)"""
    for method in ["fork", "spawn", "forkserver"]:
        Path("my.model.py").write_text(model.replace("METHOD", method))
        stderr = refuses("", "ValueError: True", keys=X + "timeout = 30", function="my.model.py:f")
        assert "ValueError: True" in reproduced(stderr)


def check_chatter() -> None:
    quiet = "import random\ndef f(x): return x + random.random()"
    optimize(quiet)
    expected = rows()
    loud = """import ctypes, os, random, subprocess, sys
print('{"value": 1}')
open('imports', 'a').write('.')
def f(x):
    print('{"value": 2}', end='', flush=True)
    ctypes.CDLL(None).puts(b'{"value": 3}')
    os.write(1, b'{"value": 4}\\n' * 20000)
    subprocess.run('echo {; cat', shell=True)
    assert sys.stdin.read() == ''
    return x + random.random()"""
    Path("json.py").write_text("raise SystemExit('not the standard module')")
    optimize(loud, threads=1)
    Path("json.py").unlink()
    assert rows() == expected and Path("imports").read_text() == "."


def check_failures() -> None:
    raising = """import random, numpy as np
DRAWN = random.random() + np.random.rand()
def f(x, seed):
    raise ValueError(f'{x} {seed} {random.random()} {np.random.rand()} {DRAWN}')"""
    Path("odd name").mkdir()
    Path("odd name/my-model.py").write_text(raising)
    Path("a.sync.py").write_text(raising.replace("def f", "async def f"))
    for function, keys in [
        ("m.py:f", X),
        ("m:f", X + "files = []"),
        ("odd name/my-model.py:f", X),
        ("a.sync.py:f", X),
    ]:
        stderr = refuses(raising, "Traceback", "line 4, in f", keys=keys, function=function)
        assert "<string>" not in stderr, stderr
        repeated = reproduced(stderr)
        assert repeated.splitlines()[-1] in stderr and "ValueError" in repeated, repeated
    refuses(
        "import absent_package",
        "absent_package",
        sys.prefix,
        "VIRTUAL_ENV",
        keys=X + "on_failure = 0",
    )
    refuses("def f(x: return x", "SyntaxError", "m.py")
    refuses("import sys\nsys.exit(2)", '__name__ == "__main__"')
    refuses("import ctypes\ndef f(x): ctypes.string_at(0)", "signal: 11", "line 2 in f")
    flaky = """import os, time
def f(x, seed):
    if 6 < x: os._exit(3)
    if 5 < x: time.sleep(60)
    return x / (seed % 5 > 0)"""
    optimize(flaky, X + "on_failure = 'skip'\ntimeout = 1\nbaseline = 5.5")
    reasons = {row["reason"].split()[0] for row in read(Path("out/failures.csv"))}
    assert reasons == {"raised", "ended", "gave"}, reasons


def check_places() -> None:
    Path("shop/parts").mkdir(parents=True)
    for name, text in [
        ("__init__", ""),
        ("parts/__init__", "GOAL = 4"),
        ("model", "from .parts import GOAL\ndef f(x): return abs(x - GOAL)"),
    ]:
        Path(f"shop/{name}.py").write_text(text)
    Path("shop/parts/random.py").write_text("import os\ndef f(x): return abs(x - 4)")
    Path("numbers.py").write_text("def f(x): return abs(x - 4)")
    for function in ["shop.model:f", "shop/model.py:f", "shop/parts/random.py:f", "numbers.py:f"]:
        optimize("", function=function)
        assert all(float(row["value"]) == abs(float(row["x"]) - 4) for row in rows()), function
    Path("numbers.py").unlink()
    Path("in.txt").write_text("{{x}}")
    optimize("def f(): return float(open('in.txt').read())", X + "templates = ['in.txt']")
    best = summary(Path("out"))["problems"][0]["best"]
    assert (
        float(Path("out/call-folders/best/in.txt").read_text()) == best["value"] == best["x"]["x"]
    )


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.environ["VIRTUAL_ENV"] = sys.prefix
    os.environ.pop("PYTHONUNBUFFERED", None)
    for check in (
        check_results,
        check_arguments,
        check_seeds,
        check_who_gets_a_seed,
        check_libraries,
        check_replacement,
        check_last_words,
        check_multiprocessing,
        check_chatter,
        check_failures,
        check_places,
    ):
        check()
        print(f"python: {check.__name__} passes")
