"""The command that adds a simulated fleet to the store."""

from typing import Annotated

from typer import Argument

from prognostics.cli import flags
from prognostics.cli.output import print_table, tell


def demo(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Which to add. With none, they are listed.")] = None,
    store: flags.StorePath = None,
) -> None:
    """List the simulated demo fleets, or add one to the store."""
    from prognostics.store import Store
    from prognostics.workflows.data.demo import DEMOS, add_demo, demo_named

    if name is None:
        print_table(
            ("demo", "fleet", "what it holds"), [(key, each.name, each.description) for key, each in DEMOS.items()]
        )
        return
    demo_named(name)  # A slip of the keyboard should not create a store.
    fleet = add_demo(Store(store), name)
    print(fleet.name)
    tell(
        f'It is in the store. Forecast it with: prognostics analyze "{fleet.name}"'
        + (f' --store "{store}"' if store else "")
    )
