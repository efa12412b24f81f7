"""Life-data analysis of files, with no store."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from prognostics.cli import flags
from prognostics.cli.files import read_history
from prognostics.cli.output import print_json, print_table, tell
from prognostics.cli.reading import with_reading_flags
from prognostics.errors import OptionError, writing

if TYPE_CHECKING:
    from prognostics.ingest import Recipe
    from prognostics.study.section import Section

_PICTURES = (".png", ".svg", ".pdf")


@with_reading_flags
def life(
    files: flags.Files,
    distribution: Annotated[
        str, Option("--distribution", metavar="NAME", help="best, weibull, lognormal, log-logistic or exponential.")
    ] = "best",
    mode: Annotated[str | None, Option("--mode", metavar="NAME", help="Fit this failure mode alone.")] = None,
    shape: Annotated[
        float | None, Option("--shape", metavar="N", help="A known Weibull shape, for few failures or none.")
    ] = None,
    by: Annotated[str | None, Option("--by", metavar="ATTRIBUTE", help="Compare this attribute's groups.")] = None,
    stress: Annotated[
        list[str] | None,
        Option("--stress", metavar="NAME=RELATION", help="arrhenius, inverse-power or log-linear; repeat it for more."),
    ] = None,
    at: Annotated[
        list[str] | None, Option("--at", metavar="NAME=LEVEL", help="A stress's use level. Default: its mildest.")
    ] = None,
    design_life: Annotated[
        float | None, Option("--design-life", metavar="AGE", help="Give the share that fails by this age.")
    ] = None,
    horizon: Annotated[
        float | None, Option("--horizon", metavar="SPAN", help="How far ahead to count failures.")
    ] = None,
    rounded: Annotated[
        str | None,
        Option("--rounded", metavar="WAY", help="How ages in whole months or years were rounded: up or down."),
    ] = None,
    signal: flags.Signal = None,
    threshold: flags.Threshold = None,
    plot: Annotated[
        Path | None, Option("--plot", metavar="FILE", help="Write the first plot, as .png, .svg or .pdf.")
    ] = None,
    as_json: flags.Json = False,
    status: flags.Status = None,
    events: flags.Events = None,
    *,
    reading: Recipe,
) -> None:
    """Fit life distributions: by group, failure mode or stress, and for repaired assets, as the data allow."""
    from prognostics.study.fitting import ended_at_threshold, life_data
    from prognostics.study.study import GROUPS, Choices, LifeStudy

    if plot and plot.suffix.lower() not in _PICTURES:
        raise OptionError(f'"{plot.name}" has no known ending. Give a file that ends in .png, .svg or .pdf.')
    relations, levels = _pairs("--stress", "celsius=arrhenius", stress), _levels(at)
    fleet = read_history(files, reading, status, events, threshold).fleet
    fleet, forecast = ended_at_threshold(fleet, signal, threshold)
    data = life_data(fleet, forecast, [*relations, by or ""]).rounded(rounded)
    horizon = data.seen.usual_horizon if horizon is None else horizon
    study = LifeStudy(
        fleet, data, Choices(horizon, distribution, shape, mode, by, relations or None, levels, design_life)
    )
    if unused := [name for name in levels if name not in study.stress]:
        raise OptionError(f'"{unused[0]}" is not a stress of this fit. Add --stress "{unused[0]}=RELATION".')
    first, *others = dict.fromkeys([*[GROUPS] * bool(by), *study.reported])
    sections = [study.build(first), *map(study.section, others)]
    if plot:
        _write_plot(sections[0], plot)
    if as_json:
        print_json({"time_unit": fleet.time_unit, "sections": list(map(_as_json, sections))})
    else:
        for section in sections:
            _print(section)


def _pairs(flag: str, example: str, given: list[str] | None) -> dict[str, str]:
    pairs = [each.rpartition("=") for each in given or ()]
    if lacking := [value for name, _, value in pairs if not name]:
        raise OptionError(f'{flag} "{lacking[0]}" lacks a name or a value. Write it as in {flag} {example}.')
    return {name.strip(): value.strip() for name, _, value in pairs}


def _levels(given: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(level) for name, level in _pairs("--at", "celsius=40", given).items()}
    except ValueError:
        raise OptionError("A use level is not a number. Write it as in --at celsius=40.") from None


def _write_plot(section: Section, out: Path) -> None:
    from prognostics.reports.life_figures import to_image

    with writing(out, "Give another place with --plot"):
        out.write_bytes(to_image(section.plots[0], out.suffix.lower()[1:]))
    tell(f"Wrote {out}. {section.plots[0].key}")


def _print(section: Section) -> None:
    print(section.title.upper(), section.answer, *section.details, sep="\n")
    for warning in section.warnings:
        print(f"Warning: {warning}")
    for label, value, detail in section.figures:
        print(f"  {label}: {value} ({detail})")
    for table in section.tables:
        print()
        print_table(list(words := table.words()), words.itertuples(index=False))
    print("", *section.notes, "", sep="\n")


def _as_json(section: Section) -> dict[str, object]:
    def plain(value: object) -> object:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    tables = {
        table.title: [{title: plain(cell) for title, cell in row.items()} for row in table.numbers().to_dict("records")]
        for table in section.tables
    }
    said = {name: getattr(section, name) for name in ("title", "answer", "details", "warnings", "notes")}
    return said | {"figures": [figure._asdict() for figure in section.figures], "tables": tables}
