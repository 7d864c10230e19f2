"""A worker process: it loads a user's function once, and calls it for each request of the engine.

The first line of its input holds the settings, and each later one is [keywords, seed, folder].
src/backend/python/workers.rs runs `_call.py` and then this file in one namespace, since the model's
Python need not have the package.
"""

from __future__ import annotations

import base64
import faulthandler
import importlib
import inspect
import json
import os
import pickle
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sa_exp._call import SEEDER, Mismatch, Model, fault, packed


def locate(source: str, folder: str) -> tuple[str, str]:
    """The folder to import from, and the module's name there."""
    if not source.endswith(".py"):
        return folder, source
    root, name = os.path.split(os.path.normpath(os.path.join(folder, source[:-3])))
    while os.path.isfile(os.path.join(root, "__init__.py")) and root != folder:
        root, package = os.path.split(root)
        name = f"{package}.{name}"
    return root, name


class Import:
    """Finds the function that a spec names."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.folder = os.path.normpath(settings["folder"])
        self.root, self.module = locate(settings["source"], self.folder)
        self.path = os.path.join(self.folder, settings["source"])
        top = self.module.split(".")[0]
        is_taken = top in sys.modules or top in sys.builtin_module_names
        is_dotted = "." in os.path.basename(self.path)[:-3]
        self.is_by_path = self.path.endswith(".py") and (is_taken or is_dotted)

    def load(self) -> Any:
        if self.is_by_path:
            # As the main module, it is the one that `multiprocessing` loads again in its children.
            from multiprocessing.spawn import import_main_path
        sys.path.insert(0, self.root)
        sys.argv = [self.settings["source"]]
        if self.is_by_path:
            import_main_path(self.path)
        found: Any = importlib.import_module("__main__" if self.is_by_path else self.module)
        for part in self.settings["function"].split("."):
            if not hasattr(found, part):
                names = [name for name, item in vars(found).items() if inspect.isfunction(item)]
                raise Mismatch(f"has no function `{part}`; it has {', '.join(names) or 'none'}")
            found = getattr(found, part)
        if not callable(found):
            raise Mismatch(f"has a `{self.settings['function']}` that cannot be called")
        return found

    def statements(self) -> str:
        """What does the same without this worker."""
        first = self.settings["function"].split(".")[0]
        if self.is_by_path:
            load = f"import multiprocessing.spawn as s; s.import_main_path({json.dumps(self.path)})"
            load += f"; from __main__ import {first}"
        elif all(part.isidentifier() for part in self.module.split(".")):
            load = f"from {self.module} import {first}"
        else:
            module = f"importlib.import_module({json.dumps(self.module)})"
            load = f"import importlib; {first} = {module}.{first}"
        if self.root != self.folder or self.settings["is_private"]:
            return f"import sys; sys.path.insert(0, {json.dumps(self.root)}); {load}"
        return load


class Pickled:
    """A function that the calling Python has sent."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.sent = settings.pop("pickled")

    def load(self) -> Any:
        sys.path[:] = self.sent["path"]
        return pickle.loads(base64.b64decode(self.sent.pop("pickle")))

    def statements(self) -> str:
        return ""


def main() -> None:
    # The protocol moves to descriptors of its own, so that nothing a model or a C extension prints
    # or reads can touch it. Their stdout joins their stderr.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # From Python 3.14 it would add the C stack, which crowds out the model's own lines.
    options: dict[str, Any] = {"c_stack": False} if sys.version_info >= (3, 14) else {}
    faulthandler.enable(**options)
    # Cached bytecode could outlive an edit made within the same second.
    sys.dont_write_bytecode = True

    def reply(message: dict[str, object]) -> None:
        text = json.dumps(message, ensure_ascii=False)
        replies.write(text.encode(errors="replace") + b"\n")
        replies.flush()

    settings = json.loads(requests.readline())
    source = Pickled(settings) if "pickled" in settings else Import(settings)
    # What the module draws on import is then the same in every worker.
    SEEDER.seed(0)
    reply({"recipe": {"import": source.statements()}})
    try:
        model = Model(source.load(), settings)
    except BaseException as error:
        recipe = {"uses_numpy": "numpy.random" in sys.modules}
        reply({"fault": fault(error, is_import=True), "recipe": recipe})
        return
    reply({"recipe": model.recipe()})
    for line in requests:
        given, seed, folder = json.loads(line)
        try:
            if folder is not None:
                os.chdir(folder)
            message = {"value": model.call(given, seed)}
        except BaseException as error:
            message = {"fault": fault(error), "recipe": model.recipe()}
            message["exception"] = packed(error) if settings["has_caller"] else None
        if folder is not None:
            os.chdir(settings["folder"])
        reply(message)


if __name__ == "__main__":
    main()
