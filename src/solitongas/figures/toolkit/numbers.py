"""Numbers as they are printed in titles, legends and tick labels."""

from fractions import Fraction


def fraction(value: float) -> str:
    """An exponent, as a fraction if it is a simple one."""
    simple = Fraction(value).limit_denominator(20)
    return str(simple) if abs(simple - value) < 1e-9 else f"{value:.3g}"


def power(value: float, digits: int = 4) -> str:
    """The value as a power of ten, with a factor if it needs one."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = {"1": "", "-1": "-"}.get(short := f"{float(mantissa):.12g}", rf"{short}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"


def number(value: float, digits: int = 4) -> str:
    """The value as a decimal, or as a power of ten if that would be long."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):.12g}".replace("-", "−")
    return power(value, digits)
