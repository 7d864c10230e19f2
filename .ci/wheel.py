"""Installs sa-exp with each tool and source of docs/install.md, and optimizes in an empty folder.

The model imports a package that only the user's Python has, so a run fails under any other.
It needs pip, uv and pipx, and nothing else of this checkout, so that it can test a release.
"""

import argparse
import functools
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import venv
from collections.abc import Callable, Sequence
from pathlib import Path

Words = Sequence[str | Path]

# The wheel is the optimized build. Other builds only show that the sources are complete, and they
# share the dependencies that the tests have built.
UNOPTIMIZED = ["--profile", "dev", "--config", "profile.dev.package.sa-exp.opt-level=0"]
PACKAGE = "only_the_users"
MODEL = f"""from {PACKAGE} import GOAL

def simulate(x):
    return (x - GOAL) ** 2
"""
GOAL = 7
VARIABLES = "variables = [{ name = 'x', type = 'integer', min = 0, max = 9 }]"
FUNCTION = f"budget = 60\n[problem]\nkind = 'python'\nfunction = 'model.py:simulate'\n{VARIABLES}"
COMMAND = f"""budget = 30
[problem]
kind = 'command'
command = ['python3', '-c', 'import model; print(model.simulate({{x}}))']
deterministic = true
{VARIABLES}"""
RECOMMEND = f"import json, {PACKAGE} as p; print(json.dumps(dict(recommend=dict(x=p.GOAL))))"
ALGORITHM = f"""{FUNCTION}
[algorithm]
kind = 'command'
command = ['python3', '-c', '{RECOMMEND}']"""

SCRIPT = f"""import pathlib, sys, model, sa_exp
folder = pathlib.Path(sa_exp.__file__).parent
assert pathlib.Path(sys.prefix) in folder.parents and (folder / 'py.typed').exists()
variables = dict(x=sa_exp.Integer(0, 9))
result = sa_exp.optimize(lambda x: model.simulate(x), variables, budget=60, workers=2)
assert result.x == dict(x={GOAL}), result"""


def find(program: str) -> Path:
    return Path(shutil.which(program) or sys.exit(f"{program} is not on the PATH"))


class User:
    """Someone with a `python3` on the PATH, no active environment, and no Rust unless asked."""

    def __init__(self, home: Path, has_rust: bool) -> None:
        self.home = home
        self.python = self.make_environment("python")
        programs = home / "programs"
        programs.mkdir()
        for name in ["uv", "uvx", "pipx", "sh", "sleep", "uname"]:
            (programs / name).symlink_to(find(name))
        path = [str(self.python.parent), str(programs)]
        if has_rust:
            path += [str(find(name).parent) for name in ["cargo", "cc", "git"]]
        inherited = set(os.environ) - {"VIRTUAL_ENV", "CONDA_PREFIX", "PYTHONPATH", "SA_EXP"}
        self.variables = {name: os.environ[name] for name in inherited} | {
            "PATH": os.pathsep.join(path),
            "PIP_NO_CACHE_DIR": "1",
            "PIPX_HOME": str(home / "pipx"),
            "PIPX_BIN_DIR": str(home / "bin"),
            "PIPX_MAN_DIR": str(home / "man"),
            "UV_CACHE_DIR": str(home / "cache"),
            "UV_TOOL_DIR": str(home / "tools"),
            "UV_TOOL_BIN_DIR": str(home / "bin"),
            "UV_PYTHON": sys.executable,
        }
        if has_rust:
            self.variables |= {
                "MATURIN_PEP517_ARGS": " ".join(UNOPTIMIZED),
                "CARGO_INCREMENTAL": "0",
            }

    def make_environment(self, name: str) -> Path:
        venv.create(self.home / name, symlinks=True)
        return self.home / name / "bin" / "python"

    def run(self, *words: str | Path, folder: Path | None = None) -> str:
        done = subprocess.run(
            words, cwd=folder or self.home, env=self.variables, capture_output=True, text=True
        )
        if done.returncode != 0:
            sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stdout}{done.stderr}")
        return done.stdout

    def give_package(self, python: Path) -> None:
        site = self.run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
        (Path(site.strip()) / f"{PACKAGE}.py").write_text(f"GOAL = {GOAL}\n")

    def optimize(self, program: Words, spec: str) -> None:
        folder = Path(tempfile.mkdtemp(dir=self.home))
        (folder / "model.py").write_text(MODEL)
        (folder / "spec.toml").write_text(spec)
        self.run(*program, "optimize", "spec.toml", "--out=out", "--threads=2", folder=folder)
        best = json.loads((folder / "out/summary.json").read_text())["problems"][0]["best"]
        assert best["x"] == {"x": GOAL} and (folder / "out/report.html").exists(), best

    def optimize_with_tool(self, *program: str | Path) -> None:
        """The package is in the `python3` of the PATH, and not in sa-exp's own environment."""
        self.give_package(self.python)
        for spec in [FUNCTION, COMMAND, ALGORITHM]:
            self.optimize(program, spec)


def pip_install(user: User, source: str) -> None:
    """The package is in sa-exp's environment, which is not active, and not in `python3`."""
    python = user.make_environment("project")
    user.run(sys.executable, "-m", "pip", "--python", python, "install", source)
    use_environment(user, python)


def use_environment(user: User, python: Path) -> None:
    user.give_package(python)
    user.optimize([python.with_name("sa-exp")], FUNCTION)
    (user.home / "model.py").write_text(MODEL)
    user.run(python, "-c", SCRIPT)


def on_other_python(base: str, tests: str | None, user: User, source: str) -> None:
    """With that Python's own pip."""
    user.run(base, "-m", "venv", "project")
    python = user.home / "project/bin/python"
    user.run(python, "-m", "pip", "install", source)
    use_environment(user, python)
    if tests:
        user.run(
            python, "-m", "pip", "install", "--only-binary=:all:", "pandas", "pytest", "openpyxl"
        )
        options = ["-p", "no:cacheprovider", "--ignore", f"{tests}/test_dask.py"]
        user.run(python, "-m", "pytest", *options, tests)


def uvx(user: User, source: str) -> None:
    user.optimize_with_tool("uvx", "--from", source, "sa-exp")


def uvx_in_active_environment(user: User, source: str) -> None:
    python = user.make_environment("project")
    user.variables["VIRTUAL_ENV"] = str(python.parent.parent)
    user.variables["PATH"] = f"{python.parent}{os.pathsep}{user.variables['PATH']}"
    user.python = python
    uvx(user, source)


def uv_tool_install(user: User, source: str) -> None:
    user.run("uv", "tool", "install", source)
    user.optimize_with_tool(user.home / "bin/sa-exp")


def pipx_install(user: User, source: str) -> None:
    user.run("pipx", "install", source)
    user.optimize_with_tool(user.home / "bin/sa-exp")


def unpack(archive: str, folder: Path) -> str:
    """With new file times, or cargo would take an earlier build for that of these sources."""
    with tarfile.open(archive) as files:
        for member in files:
            if member.isfile() and (content := files.extractfile(member)):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(content.read())
    return str(folder / Path(archive).name.removesuffix(".tar.gz").removesuffix(".crate"))


def pip_install_sdist(user: User, archive: str) -> None:
    pip_install(user, unpack(archive, user.home))


def cargo_install(user: User, *source: str) -> None:
    user.run("cargo", "install", "--locked", *UNOPTIMIZED, "--root", user.home, *source)
    user.optimize_with_tool(user.home / "bin/sa-exp")


def cargo_install_crate(user: User, archive: str) -> None:
    cargo_install(user, "--path", unpack(archive, user.home))


def cargo_install_git(user: User, url: str) -> None:
    """Cargo takes the last build for this one, so it must follow one of the same commit."""
    cargo_install(user, "--git", url.removeprefix("git+"))


WAYS: dict[str, list[Callable[[User, str], None]]] = {
    "wheel": [pip_install, uvx, uvx_in_active_environment, uv_tool_install, pipx_install],
    "sdist": [pip_install_sdist],
    "crate": [cargo_install_crate],
    "git": [uvx, cargo_install_git],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for kind in WAYS:
        parser.add_argument(f"--{kind}", type=os.path.abspath, metavar="PATH")
    parser.add_argument(
        "--python", action="append", default=[], help="also install the wheel and git's with this"
    )
    parser.add_argument("--tests", type=os.path.abspath, help="run these there, on the wheel")
    arguments = vars(parser.parse_args())
    given = {kind: arguments[kind] for kind in WAYS if arguments[kind]}
    if not given:
        parser.error("name something to install")
    for kind, path in given.items():
        source = f"git+{Path(path).as_uri()}" if kind == "git" else path
        ways = {way.__name__: way for way in WAYS[kind]}
        for base in arguments["python"] if kind in ("wheel", "git") else []:
            tests = arguments["tests"] if kind == "wheel" else None
            ways[f"pip of {base}"] = functools.partial(on_other_python, base, tests)
        for name, way in ways.items():
            began = time.monotonic()
            with tempfile.TemporaryDirectory() as home:
                way(User(Path(home).resolve(), has_rust=kind != "wheel"), source)
            print(f"{kind}: {name} passes in {time.monotonic() - began:.0f} s", flush=True)


main()
