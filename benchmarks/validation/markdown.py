"""Figures and tables as the manual prints them."""

from collections.abc import Iterable, Sequence


def numbers(values: Iterable[float]) -> str:
    return ", ".join(number(value) for value in values)


def number(value: float) -> str:
    return f"{value:z.2f}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
