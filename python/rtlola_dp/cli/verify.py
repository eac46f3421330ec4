"""`rtlola-dp verify`."""

import decimal
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtlola_dp.cli.streams import write, write_json
from rtlola_dp.errors import printable


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="A private monitor, in any emitted form.", readable=False)],
    epsilon: Annotated[
        float | None, Option(metavar="E", help="Exit with 1 if the proved epsilon is above E. [default: its header's]")
    ] = None,
    delta: Annotated[
        float | None, Option(metavar="D", help="Exit with 1 if the proved delta is above D. [default: its header's]")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of text.")] = False,
) -> None:
    """Prove a private monitor from its text alone."""
    from rtlola_dp.checker import proof

    proved = proof.verify(file, epsilon, delta)
    if as_json:
        write_json(proved.to_json())
        return
    lines = [f"proved {file}: epsilon {_up(proved.epsilon, 6)}, delta {_up(proved.delta, 2)}", f"  unit: {proved.unit}"]
    if proved.public_inputs:
        lines.append(f"  public by declaration, and printed as they come: {', '.join(proved.public_inputs)}")
    write(["".join(f"{printable(line)}\n" for line in lines).encode()])


def _up(value: float, digits: int) -> str:
    """A guarantee is never rounded down."""
    return f"{float(decimal.Context(digits, decimal.ROUND_CEILING).create_decimal(repr(value))):g}"
