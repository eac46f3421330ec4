"""The command line: a thin layer over the API, with one file for each command.

A command imports the API inside its function, so that `--help` does not wait for it.
"""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys

from rtlola_dp.errors import Error, UsageError


def main() -> None:
    """Runs `rtlola-dp`. Exit 0 is done, 1 is refused, and 2 is wrong usage."""
    # The system's defaults end the process at once and in silence, also inside native code.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Collecting garbage during imports and at exit would be a sixth of a small job.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from rtlola_dp.cli.app import app

    if sys.stderr and sys.stderr.isatty():
        from rtlola_dp.cli.waiting import counting_seconds
        from rtlola_dp.language.watching import WATCHER

        WATCHER.set(counting_seconds)
    try:
        app(prog_name="rtlola-dp")
    except SystemExit:
        raise
    except BaseException as exception:  # A panic in the shim is no `Exception`.
        error = _as_error(exception)
        print(error, file=sys.stderr)
        # What could not be written must not be tried again, with a traceback, at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(2 if isinstance(error, UsageError) else 1)


def _as_error(exception: BaseException) -> Error:
    if isinstance(exception, Error):
        return exception
    if isinstance(exception, OSError):
        message = f"cannot use {exception.filename or 'the output'}: {exception.strerror}"
        return Error(message, fix="check the path, its permissions and the free space")
    import traceback

    # The exception's own message may quote a private value.
    frame = traceback.extract_tb(exception.__traceback__)[-1]
    where = f"{os.path.basename(frame.filename)}:{frame.lineno}"
    return Error(
        f"rtlola-dp failed with {type(exception).__name__} at {where}",
        fix="this is a fault in rtlola-dp: report it with the specification and the command, but no private trace",
    )
