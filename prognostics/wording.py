"""Figures in plain words, rounded to what their bands support."""

import math
from collections.abc import Sequence

import pandas as pd


def decimals(value: float, digits: int) -> int:
    """The decimal places that show so many significant digits; negative for tens, hundreds and so on."""
    return digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def significant(value: float, digits: int) -> float:
    return round(float(value), decimals(value, digits))


def number(value: float, digits: int = 3) -> str:
    """To a few significant digits, with no exponent."""
    if not math.isfinite(value):
        return "–"
    text = f"{significant(value, digits):,.{max(decimals(value, digits), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def age(value: float) -> str:
    """An age that is known exactly."""
    return f"{value:,.0f}" if value >= 100 else number(value)


def rounded(value: float, width: float) -> float:
    """A forecast figure, no finer than a band of this width can support."""
    if not math.isfinite(value) or value == 0:
        return value
    width = width if 0 < width < math.inf else abs(value)
    step = 10.0 ** math.floor(math.log10(width / 20))
    step = min(step, 10.0 ** math.floor(math.log10(abs(value))))
    step = max(step, 1.0) if width >= 3 else max(step, 10.0 ** math.floor(math.log10(width / 20)))
    return round(value / step) * step + 0.0


def estimate(value: float, width: float, beyond: str = "beyond horizon") -> str:
    return beyond if value == math.inf else number(rounded(value, width), 6)


def band(low: float, high: float) -> str:
    if math.isnan(low) or low == math.inf or high == 0:
        return "–"
    if high == math.inf:
        return f"over {estimate(low, low)}"
    return f"{estimate(low, high - low)} to {estimate(high, high - low)}"


def counted(figure: str | int, plural: str) -> str:
    """Such as "3 units" and "1 unit"."""
    text = figure if isinstance(figure, str) else f"{figure:,}"
    return f"{text} {plural.removesuffix('s') if text == '1' else plural}"


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    return "<1 %" if 0 < share <= 0.005 else ">99 %" if 0.995 <= share < 1 else f"{100 * share:.0f} %"


def chance(probability: float) -> str:
    """As `percent`, but a forecast is never certain."""
    return percent(min(max(probability, 0.001), 0.999)) if math.isfinite(probability) else "–"


def risk(probability: float) -> str:
    """As `chance`, for lists in which most chances are small and still differ."""
    if not probability < 0.095:
        return chance(probability)
    return f"{100 * probability:.{1 if probability >= 0.00095 else 2}f} %" if probability >= 0.00005 else "<0.01 %"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.0995 else 2}f}"


def times(ratio: float) -> str:
    return "–" if math.isnan(ratio) else "<0.1 ×" if ratio < 0.095 else f"{number(ratio, 2 if ratio >= 1 else 1)} ×"


def expected(count: float) -> str:
    """A number of failures to come."""
    return "–" if math.isnan(count) else f"{count:,.0f}" if count >= 9.95 else f"{count:.1f}"


def exact(value: float) -> str:
    """A recorded value. A year or a code of four digits gets no comma."""
    text = number(value, 4) if value % 1 else f"{value:,.0f}"
    return text.replace(",", "") if abs(value) < 10_000 else text


def attribute(value: str | float) -> str:
    """Empty for a blank."""
    return value if isinstance(value, str) else "" if pd.isna(value) else exact(value)


def listed(names: Sequence[str], most: int = 3, joined: str = "and") -> str:
    """Such as "a, b and c", or "a, b, c and 4 more"."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most + 1 else list(names)
    return f" {joined} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def outlook(low: float, median: float, high: float, time_unit: str) -> str:
    """A forecast as one sentence."""
    if high == 0:
        return "It has no life left by this forecast."
    if low == math.inf:
        return "Not expected to fail as far ahead as the history allows a forecast."
    at_least = f"19 chances in 20 that it lasts over {counted(estimate(low, low), time_unit)}"
    if median == math.inf:
        return f"No failure in sight; {at_least}."
    likely = f"Likely to fail in {counted(estimate(median, high - low), time_unit)}"
    if high == math.inf:
        return f"{likely}; {at_least}."
    return f"{likely}; 9 chances in 10 between {estimate(low, high - low)} and {estimate(high, high - low)}."


def day(moment: pd.Timestamp, time_unit: str = "days") -> str:
    if pd.isna(moment):
        return "–"
    return f"{moment.day} {moment:%b %Y}" + ("" if time_unit == "days" else f", {moment:%H:%M}")
