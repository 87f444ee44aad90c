"""Operators, problems and algorithms by name: decorated, from a file, or from an entry point."""

import functools
import hashlib
import importlib.util
import sys
import warnings
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from metahub.base.errors import InputError, MetahubError, PluginError, one_line
from metahub.base.fields import as_settings, fields_of
from metahub.base.files import PathLike, os_errors
from metahub.base.text import unknown

#: The source of each loaded plug-in file, by module name: (file name, content).
plugin_sources: dict[str, tuple[str, bytes]] = {}


class Registry:
    """The plug-ins of one kind. An entry point is imported when its name is first asked for."""

    def __init__(self, kind: str, cure: str) -> None:
        self.kind, self._cure = kind, cure
        self.loaded: dict[str, Any] = {}

    @functools.cached_property
    def installed(self) -> dict[str, metadata.EntryPoint]:
        return {point.name: point for point in _entry_points().select(group=self._group)}

    @property
    def _group(self) -> str:
        return f"metahub.{self.kind}s"

    def check_name(self, name: Any, decorator: str) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'the decorator needs a name, as in @metahub.{decorator}("my-name")')

    def subclasses(self, base: type, name: str) -> Callable[[Any], Any]:
        """A decorator that makes a subclass of `base` a dataclass, known by `name`."""
        self.check_name(name, f"register_{self.kind}")

        def register(cls: Any) -> Any:
            if not (isinstance(cls, type) and issubclass(cls, base)):
                wanted = f"a subclass of metahub.{base.__name__}"
                raise InputError(f"the {self.kind} '{name}' must be {wanted}")
            cls.name = name  # type: ignore[attr-defined]
            self.add(name, as_settings(cls))
            return cls

        return register

    def add(self, name: str, item: Any) -> None:
        """Register `item`. A name may be given again, but not one that a package installed."""
        point, package = self.installed.get(name), item.__module__.partition(".")[0]
        if point and point.module.partition(".")[0] != package:
            raise InputError(f"the {self.kind} name '{name}' is taken by {point.module}")
        rival = getattr(self.loaded.get(name), "__module__", None)
        if rival in plugin_sources and item.__module__ in plugin_sources:
            files = [plugin_sources[module][0] for module in (rival, item.__module__)]
            if files[0] != files[1]:
                raise InputError(f"{' and '.join(files)} both define the {self.kind} '{name}'")
        self.loaded[name] = item

    def get(self, name: str) -> Any:
        if not isinstance(name, str):
            found = getattr(name, "__name__", type(name).__name__)
            raise InputError(f"the {self.kind} must be given by name, not as {found}; {self._cure}")
        if name not in self.loaded and (point := self.installed.get(name)):
            try:
                point.load()
            except Exception as error:
                message = f"cannot load the {self.kind} '{name}' from {point.value}"
                raise PluginError(f"{message}: {one_line(error)}") from error
            if name not in self.loaded:
                raise PluginError(f"{point.value} registers no {self.kind} called '{name}'")
        if name not in self.loaded:
            raise unknown(self.kind, name, sorted({*self.loaded, *self.installed}))
        return self.loaded[name]

    def having(self, setting: str) -> str:
        """'it belongs to median, queue': the plug-ins with this setting; nothing if none has."""
        owners = [name for name, item in self.all().items() if setting in fields_of(item)]
        return f"it belongs to {', '.join(owners)}" if owners else ""

    def all(self) -> dict[str, Any]:
        """Every plug-in that loads; the others cause a warning."""
        for name in self.installed:
            try:
                self.get(name)
            except PluginError as error:
                warnings.warn(str(error), stacklevel=2)
        return dict(sorted(self.loaded.items()))


_entry_points = functools.cache(metadata.entry_points)
operators = Registry(
    "operator",
    'write @metahub.neighbourhood("my-name") above the function, or mutation or crossover',
)
problems = Registry("problem", 'write @metahub.register_problem("my-name") above the class')
algorithms = Registry(
    "algorithm",
    'write solve(problem, "nsga2", settings={...}). @metahub.register_algorithm("my-name") names '
    "a class of your own, and pymoo's minimize runs its algorithms on pareto.to_pymoo(problem)",
)


def load_plugin(path: PathLike) -> None:
    """Run a Python file, so that the operators, problems and algorithms in it register."""
    with os_errors("read the plug-in", path):
        source = Path(path).read_bytes()
    load_source(str(path), source)


def load_source(path: str, source: bytes) -> None:
    """Run plug-in code as a module named after its content, which is the same on any machine."""
    name = f"metahub_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = path
    sys.modules[name], plugin_sources[name] = module, (Path(path).name, source)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MetahubError) else one_line(error)
        raise PluginError(f"cannot load the plug-in {path}: {cause}") from error
