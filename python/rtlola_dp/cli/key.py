"""`rtlola-dp key`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtlola_dp.cli.flags import FixedKey, Live, reading
from rtlola_dp.cli.streams import fixed_key, trace_file, write
from rtlola_dp.running.dialect import Dialect


@reading
def key(
    trace: Annotated[Path, Argument(metavar="TRACE", help="The trace; - is standard input.", readable=False)] = Path(
        "-"
    ),
    spec: Annotated[
        Path | None,
        Option("--spec", metavar="SPEC", help="Name and check the columns by this monitor's inputs.", readable=False),
    ] = None,
    relative: Annotated[
        bool, Option("--relative", help="Write all times as seconds from the start, for rtlola-cli --offline relative.")
    ] = False,
    live: Live = False,
    online: Annotated[
        bool, Option("--online", help="Write no times, for rtlola-cli --online. The guarantee does not cover that.")
    ] = False,
    fixed: FixedKey = None,
    *,
    dialect: Dialect,
) -> None:
    """Add a fresh key to a trace, for rtlola-cli.

    Pipe the result into the monitor and do not keep it: whoever has the key can remove the noise.
    """
    from rtlola_dp.running.keys import add_keys

    file, words = trace_file(trace), fixed_key(fixed)
    write(add_keys(file, spec=spec, dialect=dialect, online=online, key=words, live=live, relative=relative))
