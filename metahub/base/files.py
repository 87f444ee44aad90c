"""Writing files so that a reader sees the old content or the new, never a part."""

import json
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from metahub.base.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def os_errors(action: str, path: PathLike) -> Iterator[None]:
    """Turn the system's complaints about a path into 'cannot ACTION PATH: reason'."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {action} {path}: {error.strerror or error}") from error


def _draft(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, and move what was written there onto `path` in one step."""
    with os_errors("write", path):
        if Path(path).exists() and not Path(path).is_file():  # a device or pipe must stay one
            yield Path(path)
            return
        target = Path(path).resolve()
        draft = _draft(target)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode(encoding_for(path, text), "backslashreplace"))


def encoding_for(path: PathLike, text: str) -> str:
    """UTF-8; with its mark in a CSV file that needs it, as Excel would garble that without."""
    return "utf-8-sig" if Path(path).suffix.lower() == ".csv" and not text.isascii() else "utf-8"


@contextmanager
def attempts() -> Iterator[Callable[..., None]]:
    """Yield `attempt(write, *arguments)`. A file that fails is named after the rest is written."""
    failures: list[str] = []

    def attempt(write: Callable[..., Any], *arguments: Any) -> None:
        try:
            write(*arguments)
        except InputError as error:
            failures.append(str(error))

    yield attempt
    if failures:
        raise InputError(f"{'; '.join(list(dict.fromkeys(failures))[:5])}. The rest is written.")


def check_writable(path: PathLike) -> None:
    """Fail now, and not after the work is done, if `path` cannot be written."""
    with os_errors("write", path):
        target = Path(path)
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if target.is_file() or not target.exists():
            draft = _draft(target.resolve())
            draft.touch()
            draft.unlink()


def read_stored(path: PathLike, what: str, version: int) -> dict[str, Any]:
    """A stored JSON object, refused if its format is newer than `version`."""
    with os_errors("read", path):
        raw = Path(path).read_bytes()
    try:
        data = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a metahub {what}: {error}") from error
    found = data.get("format_version") if isinstance(data, dict) else None
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} is not a metahub {what}: it has no format_version")
    if found > version:
        raise InputError(f"{path} has format version {found}; upgrade metahub to open it")
    return dict(data)
