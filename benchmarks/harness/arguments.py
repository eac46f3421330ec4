"""The command line of a benchmark."""

import argparse


def parser(doc: str | None, **counts: tuple[int, str]) -> argparse.ArgumentParser:
    """A parser with one whole-number option for each of `counts`, which gives its default and its help."""
    made = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, (default, text) in counts.items():
        made.add_argument(f"--{name}", type=_positive, default=default, help=f"{text} (default: {default:,})")
    return made


def _positive(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number above 0")
    return int(text)
