"""A command line as a TOML file: `solve --save-model` writes it, and `solve` runs it again."""

import contextlib
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from metahub.base.errors import InputError
from metahub.base.files import check_writable, os_errors, write_text
from metahub.base.text import unknown
from metahub.cli.flags import GivenFlag
from metahub.cli.help_pages import placeholder
from metahub.networks.bundled import is_network_name

FORMAT_VERSION = 1
_KEYS = ("format_version", "problem", "files", "flags")


def _each(function: Any, value: Any) -> Any:
    return list(map(function, value)) if isinstance(value, list) else function(value)


def _as_number(text: Any) -> Any:
    for kind in (int, float) if isinstance(text, str) else ():
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _names_files(flag: GivenFlag) -> bool:
    """Of a plug-in's setting, only its type and its value can tell."""
    is_file_flag = placeholder(flag.field) in ("FILE", "PATH")
    if not flag.is_problem_setting:
        return is_file_flag
    if os.PathLike in flag.field.kinds or Path in flag.field.kinds:
        return True
    return isinstance(flag.value, str) and "." in flag.value and os.path.isfile(flag.value)


def check_model_path(path: str) -> None:
    """Other TOML files, such as studies, are written by hand and must not be lost."""
    if not path.lower().endswith(".toml"):
        raise InputError(f"--save-model writes a .toml file, and not {path}")
    check_writable(path)
    if os.path.isfile(path) and os.path.getsize(path):
        try:
            _read(path)
        except InputError as error:
            raise InputError(
                f"--save-model would replace {path}, which is no saved model; choose another name"
            ) from error


def save_model(path: str, words: list[str], given: Mapping[str, GivenFlag]) -> None:
    """`words` are the problem and its network."""
    import tomli_w

    def relative(name: str) -> str:
        if is_network_name(name, Path()):
            return name
        try:
            return Path(
                os.path.relpath(os.path.realpath(name), Path(path).resolve().parent)
            ).as_posix()
        except ValueError:  # on another drive
            return Path(name).resolve().as_posix()

    files: dict[str, Any] = {"network": relative(words[1])} if words[1:] else {}
    flags: dict[str, Any] = {}
    for name, flag in given.items():
        key, is_numeric = name.replace("_", "-"), {int, float} & set(flag.field.kinds)
        if name == "save_model":
            continue
        if _names_files(flag):
            files[key] = _each(relative, flag.value)
        else:
            flags[key] = _each(_as_number, flag.value) if is_numeric else flag.value
    model = dict(zip(_KEYS, (FORMAT_VERSION, words[0], files, flags), strict=True))
    write_text(path, tomli_w.dumps(model))


class SavedModel(NamedTuple):
    path: str
    problem: str
    network: str | None
    flags: dict[str, Any]  # with the files, whose paths are usable as they are

    def merged_into(self, words: list[str]) -> list[str]:
        """Its contents in place of its name. Plug-ins add up, and for other flags `words` win."""
        command, _, *rest = words
        has_network = bool(rest) and not rest[0].startswith("-")
        network = [rest.pop(0)] if has_network else [self.network] if self.network else []
        given, saved = {word.partition("=")[0] for word in rest}, []
        for name, value in self.flags.items():
            on, off = f"--{name}", f"--no-{name}"
            if isinstance(value, bool) and off in given:
                rest = [word for word in rest if word != off]
                saved.append(f"{on}=false")
            elif name != "plugin" and given & {on, off}:
                continue
            else:
                saved += [
                    f"{on}={item}" for item in (value if isinstance(value, list) else [value])
                ]
        return [command, self.problem, *network, *saved, *rest]


def named_in(words: list[str]) -> SavedModel | None:
    """The model of `solve FILE.toml`; None for any other command line."""
    if len(words) < 2 or not words[1].lower().endswith(".toml"):
        return None
    path, home = words[1], Path(words[1]).parent
    if words[0] != "solve":
        try:
            _read(path)
        except InputError:  # such as a study
            return None
        raise InputError(f"{path} is a saved model; run it with: metahub solve {path}")
    stored = _read(path)

    def located(name: Any) -> str:
        if not isinstance(name, str):
            raise InputError(f"{path}: under [files], {name!r} is no path; put it in quotes")
        return name if is_network_name(name, home) else str(home / name)

    files = {key: _each(located, value) for key, value in stored.get("files", {}).items()}
    network = files.pop("network", None)
    if isinstance(network, list):
        raise InputError(f"{path}: the network must be one path")
    flags = {key.replace("_", "-"): it for key, it in (files | stored.get("flags", {})).items()}
    return SavedModel(path, stored["problem"], network, flags)


def _read(path: str) -> dict[str, Any]:
    with os_errors("read", path):
        raw = Path(path).read_bytes()
    try:
        stored = tomllib.loads(raw.decode("utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    if "cases" in stored:
        raise InputError(f"{path} describes a study; run it with: metahub compare {path}")
    version = stored.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int):
        raise InputError(f"{path}: format_version must be a whole number, not {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade metahub to open it")
    if strays := [key for key in stored if key not in _KEYS]:
        raise InputError(f"{path}: {unknown('key', strays[0], _KEYS)}")
    if not isinstance(stored.get("problem"), str):
        raise InputError(f'{path} must name its problem, as in problem = "median"')
    for title in ("files", "flags"):
        if not isinstance(table := stored.get(title, {}), dict):
            raise InputError(f"{path}: {title} must be a table, under the heading [{title}]")
        if nested := [key for key, value in table.items() if isinstance(value, dict)]:
            raise InputError(f"{path}: under [{title}], {nested[0]} must be a value or a list")
    return stored
