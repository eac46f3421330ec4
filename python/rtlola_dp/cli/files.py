"""Writing a result so that no file is left half-written and the input is never lost."""

from __future__ import annotations

import os
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtlola_dp.errors import Error, UsageError


def refuse_overwrite(source: Path, target: Path) -> None:
    """Also where `target` is a symbolic or a hard link to `source`."""
    if os.path.exists(source) and os.path.exists(target) and source.samefile(target):
        raise UsageError(f"{target} is the input, which would be overwritten", fix="choose another name for the output")


def write_atomically(path: Path, data: bytes) -> None:
    """A link is followed and stays a link. A file that is replaced keeps its permissions."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A device or a pipe must not be replaced.
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".rtlola-dp-{os.urandom(8).hex()}")
        with _interrupts_held():
            try:
                with draft.open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        fix = "name a file in a folder that exists and that you may write to"
        raise Error(f"cannot write {path}: {error.strerror}", fix=fix) from None


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C takes effect after the block, so that it leaves no draft behind."""
    held: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if held:
            signal.raise_signal(signal.SIGINT)
