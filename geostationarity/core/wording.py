"""Phrases that several verdicts share."""

import math


def p_phrase(pvalue: float) -> str:
    """The p-value for a sentence, with enough digits to show its side of 0.05.

    >>> p_phrase(0.0504), p_phrase(0.31), p_phrase(2e-7)
    ('p = 0.0504', 'p = 0.31', 'p < 0.001')
    """
    if pvalue < 0.001:
        return "p < 0.001"
    return f"p = {pvalue:.3g}" if 0.04 < pvalue < 0.06 else f"p = {pvalue:.2g}"


def rounded(value: float, error: float = 0.0) -> str:
    """To three digits, or to as many more as a small ``error`` makes meaningful.

    >>> rounded(12345.6), rounded(0.012345), rounded(1013.256, 0.05), rounded(0)
    ('12,300', '0.0123', '1,013.26', '0')
    """
    if value == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(float(f"{value:.6g}"))))  # a float32's 0.01 is less
    if error > 0:
        decimals = min(max(decimals, -math.floor(math.log10(error))), decimals + 5)
    if decimals > 9:
        return f"{value:.3g}"
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def percentage(share: float) -> str:
    """Never 0% or 100% by rounding.

    >>> percentage(0.004), percentage(0.5), percentage(0.999), percentage(1)
    ('under 1%', '50%', 'over 99%', '100%')
    """
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def distance_unit(length: float, length_unit: str) -> tuple[str, float]:
    """The unit that suits a length, and its size in ``length_unit``."""
    return ("km", 1000.0) if length_unit == "m" and length >= 1000 else (length_unit, 1.0)


def area_unit(area: float, length_unit: str) -> tuple[str, float]:
    """The unit that suits an area, and its size in the squares of ``length_unit``.

    >>> area_unit(5e6, "m"), area_unit(5e8, "m"), area_unit(25, "map units")
    (('hectares', 10000.0), ('km²', 1000000.0), ('square map units', 1.0))
    """
    if length_unit != "m":
        return "square map units", 1.0
    return ("m²", 1.0) if area < 1e4 else ("hectares", 1e4) if area < 1e8 else ("km²", 1e6)
