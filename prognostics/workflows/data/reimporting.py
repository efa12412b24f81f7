"""An export as the store takes it in: its records, and the notes and settings that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from prognostics.ingest import ReadResult, Recipe, Source, exports
from prognostics.ingest.pipeline import export_result
from prognostics.workflows.data.manifest import Manifest


@dataclass(frozen=True)
class Exported(ReadResult):
    manifest: Manifest = field(kw_only=True)


def read_export(sources: Sequence[Source], edits: Recipe | None = None) -> Exported | None:
    """The fleet that these files are an export of. None if they are anything else."""
    if (export := exports.read_export(sources)) is None:
        return None
    manifest = Manifest.from_body(export.body, export.records, export.manifest_name)
    return Exported(**vars(export_result(export, edits)), manifest=manifest)
