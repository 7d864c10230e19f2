"""What the tests share."""

import csv
import json
import random
import subprocess
import sys
import time
from pathlib import Path

from sa_exp import Integer, Real
from sa_exp._program import find_program

X = {"x": Real(0, 9)}
SHOP = {"servers": Integer(1, 20), "speed": Real(0.5, 5)}


def bowl(x):
    return (x - 3) ** 2 + random.gauss(0, 0.1)


def shop(servers, speed):
    return {"cost": 2 * servers + speed**2, "wait": random.gauss(50 / servers / speed, 0.5)}


def command(*words, code=0):
    done = subprocess.run([find_program(), *map(str, words)], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr


def table(folder, name="observations"):
    return (Path(folder) / f"{name}.csv").read_bytes()


def rows(folder, name="observations"):
    return list(csv.DictReader(table(folder, name).decode().splitlines()))


def manifest(folder):
    return json.loads((Path(folder) / "manifest.json").read_text())


def said(error, printed=""):
    """Before Python 3.11 an exception has no notes, and they are printed."""
    return "\n".join([str(error), *getattr(error, "__notes__", []), printed])


def wait_until(condition):
    """The limit only keeps a broken build from hanging the tests."""
    began = time.monotonic()
    while not condition():
        assert time.monotonic() - began < 60, "waited in vain"
        time.sleep(0.01)


def processes_here():
    """The other processes whose working folder is this test's."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if (entry / "cwd").resolve() == Path.cwd() and entry != Path("/proc/self").resolve():
                found.append(int(entry.name))
        except OSError:
            pass
    return found


def script(code, **options):
    Path("script.py").write_text(code)
    return subprocess.Popen([sys.executable, "script.py"], **options)
