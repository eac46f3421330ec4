"""`rtlola-dp explain`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rtlola_dp.cli.flags import SpecFile, planning
from rtlola_dp.cli.pictures import write_graph
from rtlola_dp.cli.streams import say, write_json
from rtlola_dp.options import Options


@planning
def explain(
    file: SpecFile,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
    graph: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the dependency graph: .dot, .svg or .png.", readable=False)
    ] = None,
    *,
    options: Options | None,
) -> None:
    """Show where the noise goes, and how large the error will be."""
    from rtlola_dp import compiling

    report = compiling.explain(file, options or Options())
    if graph:
        write_graph(report, graph, file)
        say(f"wrote {graph}")
    if as_json:
        write_json(report.to_json())
    else:
        from rtlola_dp.cli.tables import show_report

        show_report(report)
