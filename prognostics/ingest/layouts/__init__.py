"""A table and its recipe to records. Nothing here guesses, or knows what a word means."""

from prognostics.ingest.layouts.events import read_answers, read_events
from prognostics.ingest.layouts.lifetimes import read_lifetimes
from prognostics.ingest.layouts.readings import read_readings
from prognostics.ingest.layouts.tidy import prepared
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import Notes
from prognostics.ingest.recipe import TableRecipe
from prognostics.ingest.tables.table import Table

_READERS = {"lifetimes": read_lifetimes, "events": read_events, "register": read_events, "answers": read_answers}


def read_table(table: Table, recipe: TableRecipe, notes: Notes) -> Part:
    return _READERS.get(recipe.layout, read_readings)(prepared(table, recipe), recipe, notes)
