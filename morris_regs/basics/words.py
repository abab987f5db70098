"""Nouns that agree with their number."""


def plural(noun: str, number: int) -> str:
    return noun if number == 1 else noun + "s"


def counted(number: int, noun: str) -> str:
    """As in "1 file" and "2,000 files"."""
    return f"{number:,} {plural(noun, number)}"
