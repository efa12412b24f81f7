from dataclasses import dataclass
from typing import Literal

import pytest

import prognostics as pg
from prognostics.options import describe, option, resolve


@dataclass(frozen=True)
class Example:
    step_count: int = option(3, "Steps.", low=1, high=9)
    shape: Literal["flat", "bent"] = option("flat", "Shape.")
    width: float | None = option(None, "Width.")
    levels: tuple[float, ...] = option((), "Levels.")
    smooth: bool = option(True, "Smooth.")


def test_text_becomes_typed_options():
    given = {"step-count": "4", "shape": "bent", "width": "none", "levels": "1, 2.5", "smooth": "No"}
    assert resolve(Example, given) == Example(4, "bent", None, (1.0, 2.5), False)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"step_count": "2.5"}, "a whole number"),
        (Example(step_count=10), "from 1 to 9"),
        ({"width": "nan"}, "Give a value"),
        ({"shape": "round"}, "flat, bent"),
        ({"steps": 1}, "The options are: step_count"),
        ("bent", "Pass a Example"),
    ],
)
def test_a_bad_option_names_what_is_allowed(given, words):
    with pytest.raises(pg.PrognosticsError, match=words):
        resolve(Example, given)


@pytest.mark.parametrize("method", pg.METHODS.values(), ids=list(pg.METHODS))
def test_every_methods_defaults_are_valid_and_explained(method):
    assert resolve(method.options, method.options()) == method.options()
    assert all(info.help.endswith(".") for info in describe(method.options))
