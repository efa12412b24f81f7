"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Files or folders of readings.", show_default=False)]
FleetName = Annotated[str, Argument(metavar="FLEET", help="The fleet's name in the store.", show_default=False)]
StorePath = Annotated[
    Path | None,
    Option("--store", metavar="PATH", help="The store's file. Default: PROGNOSTICS_STORE, or your data directory."),
]
Status = Annotated[
    str | None, Option("--status", metavar="S", help="What became of all the units: failed, running or suspended.")
]
Events = Annotated[list[Path] | None, Option("--events", metavar="FILE", help="A failure or maintenance log.")]
Signal = Annotated[str | None, Option("--signal", metavar="NAME", help="The signal to track.")]
Threshold = Annotated[
    float | None, Option("--threshold", metavar="LEVEL", help="The signal's value at which a unit has failed.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="The same seed gives the same answer. Default: 0.")]
Options = Annotated[
    list[str] | None,
    Option(
        "--option", metavar="NAME=VALUE", help="A method's or the health model's option; `methods NAME` lists them."
    ),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler's workers.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
