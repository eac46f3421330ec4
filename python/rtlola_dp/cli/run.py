"""`rtlola-dp run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtlola_dp.cli.flags import FixedKey, Live, planning, reading
from rtlola_dp.cli.streams import fixed_key, say, trace_file, write
from rtlola_dp.options import Options
from rtlola_dp.running.dialect import Dialect, OutputFormat, OutputTime


@planning
@reading
def run(
    spec: Annotated[
        Path, Argument(metavar="SPEC", help="An output of transform, or a source with privacy tags.", readable=False)
    ],
    trace: Annotated[Path, Argument(metavar="TRACE", help="The trace; - is standard input.", readable=False)] = Path(
        "-"
    ),
    form: Annotated[OutputFormat, Option("--format", help="How values are printed.")] = "text",
    output_time_format: Annotated[OutputTime, Option(help="How times are printed.")] = "relative",
    preprocess: Annotated[
        Path | None,
        Option(metavar="FIRST", help="A monitor whose streams feed SPEC and are never printed.", readable=False),
    ] = None,
    allow_non_private: Annotated[
        bool, Option("--allow-non-private", help="Run a specification without privacy tags, with no noise.")
    ] = False,
    live: Live = False,
    fixed: FixedKey = None,
    *,
    options: Options | None,
    dialect: Dialect,
) -> None:
    """Run a private monitor over a trace, with a fresh key.

    Only public streams and triggers are printed. A source with privacy tags is transformed first.
    """
    from rtlola_dp.language.source import Source
    from rtlola_dp.running.monitors import Monitor
    from rtlola_dp.running.verdicts import printed

    key = fixed_key(fixed)
    main = Monitor.private(Source.read(spec), options, allow_non_private)
    first = None if preprocess is None else Monitor.of(Source.read(preprocess))
    for warning in main.warnings:
        say(warning)
    if not main.is_private:
        say(f"warning: {spec} is not private: these are its exact values")
    elif allow_non_private:
        say(f"note: these values are noisy: {spec} is private, and --allow-non-private never takes noise away")
    write(printed(main, first, trace_file(trace), dialect, key, form, output_time_format, live=live))
