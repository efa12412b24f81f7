from importlib import import_module

import pytest

from prognostics.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_released_name_imports_the_same_module(old, new):
    module = import_module(f"prognostics.{old}")
    assert module is import_module(f"prognostics.{new}")
    assert module.__name__ == module.__spec__.name == f"prognostics.{new}"
