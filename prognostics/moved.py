"""Modules that were released under other names, which keep importing."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PARTS = {
    "ingest.tables": "containers dates dialect encoding grid header json_rows limits numerals sources table text",
    "ingest.lives": "merge quality",
    "workflows.data": "demo editing exporting importing inspecting manifest",
    "workflows.analysing": "analysis backtests cache condition indicators jobs learned settings",
    "workflows.results": "accuracy alerts overview planning reliability reporting unit",
}
MOVED = {
    f"{part.partition('.')[0]}.{name}": f"{part}.{name}" for part, names in _PARTS.items() for name in names.split()
} | {
    "ingest.context": "ingest.notes",
    "ingest.options": "ingest.recipe",
    "ingest.untimed": "ingest.running",
    "workflows.exported": "workflows.data.reimporting",
    "workflows.plan": "workflows.analysing.agenda",
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, inside = name.partition(".")
        return ModuleSpec(name, self) if package == "prognostics" and inside in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever stands in `sys.modules` afterwards, so both names give one and the same module.
        sys.modules[module.__name__] = import_module(f"prognostics.{MOVED[module.__name__.partition('.')[2]]}")


def forward_imports() -> None:
    sys.meta_path.append(_Forwarder())
