"""`rtlola-dp key`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtlola_dp.cli.flags import FixedKey, copying
from rtlola_dp.cli.streams import fixed_key, trace_file, write
from rtlola_dp.running.dialect import Dialect


@copying
def key(
    trace: Annotated[
        Path, Argument(metavar="TRACE", help="The CSV trace; - is standard input.", readable=False)
    ] = Path("-"),
    spec: Annotated[
        Path | None,
        Option("--spec", metavar="SPEC", help="Name and check the columns by this monitor's inputs.", readable=False),
    ] = None,
    online: Annotated[bool, Option("--online", help="The trace has no times, as for rtlola-cli --online.")] = False,
    fixed: FixedKey = None,
    *,
    dialect: Dialect,
) -> None:
    """Add a fresh key to a trace, for rtlola-cli.

    Pipe the result into the monitor and do not keep it: whoever has the key can remove the noise.
    """
    from rtlola_dp.running.keys import add_keys

    write(add_keys(trace_file(trace), spec=spec, dialect=dialect, online=online, key=fixed_key(fixed)))
