"""Pickles a function so that it is the same function in another process."""

from __future__ import annotations

import importlib
import io
import marshal
import operator
import os
import site
import sys
import sysconfig
from types import CodeType, ModuleType
from typing import Any

from sa_exp._errors import SpecError

# Where the generators are that each call seeds. `from random import gauss` binds a name to one,
# and so does a distribution of SciPy's.
GLOBAL_GENERATORS = {"random": "_inst", "numpy.random.mtrand": "_rand"}


def users_modules() -> list[ModuleType]:
    """Those in Python files that no installer has put there."""
    installed = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    installed += [*site.getsitepackages(), site.getusersitepackages(), os.path.dirname(__file__)]
    folders = tuple(os.path.join(folder, "") for folder in installed)

    def is_users(name: str, module: object) -> bool:
        names = vars(module) if type(module) is ModuleType else {}
        file = str(names.get("__file__"))
        is_installed = file.startswith(folders) or "site-packages" in file.split(os.sep)
        return file.endswith(".py") and not is_installed and names.get("__name__") == name

    return [module for name, module in list(sys.modules.items()) if is_users(name, module)]


def dumps(function: object, copied: list[ModuleType]) -> bytes:
    """What it uses of the `copied` modules goes with it, as it is now. Others are imported anew."""
    cloudpickle: Any = importlib.import_module("cloudpickle")
    generators = {
        id(getattr(sys.modules[module], name)): (operator.attrgetter(name), (sys.modules[module],))
        for module, name in GLOBAL_GENERATORS.items()
        if module in sys.modules
    }

    def reducer_override(self: Any, item: object) -> object:
        # cloudpickle would drop the name of its file, which a traceback needs.
        if isinstance(item, CodeType):
            return marshal.loads, (marshal.dumps(item),)
        return generators.get(id(item)) or cloudpickle.CloudPickler.reducer_override(self, item)

    pickler = type("Pickler", (cloudpickle.CloudPickler,), {"reducer_override": reducer_override})
    registered = cloudpickle.list_registry_pickle_by_value()
    copied = [module for module in copied if module.__name__ not in registered]
    file = io.BytesIO()
    try:
        for module in copied:
            cloudpickle.register_pickle_by_value(module)
        pickler(file).dump(function)
    finally:
        for module in copied:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def pickled(function: object, warnings: set[str]) -> bytes:
    try:
        return dumps(function, users_modules())
    except Exception as error:
        reason = error
    try:
        content = dumps(function, [])
    except Exception as error:
        raise SpecError(
            f"`function` cannot be sent to another process: {error}\n"
            "  help: open connections, files and locks inside the function; or call it in this "
            "process, with workers=1 and no `timeout`, or with executor=ThreadPoolExecutor()"
        ) from error
    warnings.add(
        f"your modules could not be copied ({reason}), so each worker imported them anew. The "
        "results are of their files as they are now, without any change made after the import"
    )
    return content
