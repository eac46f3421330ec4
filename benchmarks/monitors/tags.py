"""Declarations that the generated monitors share."""


def ranged(name: str, low: float, high: float) -> str:
    return f'#[range_from="{low}", range_to="{high}"]\ninput {name}: Float64'


def joined(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"
