"""Sizes of files and of memory, as people read them."""


def readable_size(size: float, digits: int = 2) -> str:
    units = (("PB", 1e15), ("TB", 1e12), ("GB", 1e9))
    unit, length = next((each for each in units if size >= each[1]), ("MB", 1e6))
    return f"{rounded(size / length, digits)} {unit}"


def rounded(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"
