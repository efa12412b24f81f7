"""Reports: the fleet's results as files to hand on."""

from functools import partial

import streamlit as st

from dashboard import literal, session
from dashboard.parts import frame
from dashboard.session import Context, Stamp
from prognostics.reports import Report, book, font_warnings
from prognostics.store import notes
from prognostics.store.database import now
from prognostics.workflows.analysing.standing import lacks_models
from prognostics.workflows.results import reporting

_CARDS = {
    ".pdf": (
        *("PDF", "For a manager", "application/pdf"),
        "A one-page summary, the worklist, reliability, the evidence of accuracy, and a page for each urgent unit.",
    ),
    ".xlsx": (
        *("XLSX", "For a planner", book.MEDIA_TYPE),
        "A workbook to sort and filter, with real numbers and dates: summary, worklist, reliability and accuracy.",
    ),
    ".csv": (
        *("CSV", "For another program", "text/csv"),
        "One row per unit, with nothing rounded: its forecast, risk and queues, and what they were made from.",
    ),
}


def pick_units(context: Context) -> list[str]:
    return st.multiselect(
        "Units",
        list(context.worklist.index),
        key=f"reported units {context.fleet.id}",
        placeholder="All running units",
        help=f"Each chosen unit gets a page in the PDF, up to {reporting.MOST_UNIT_PAGES}. The most urgent come first.",
    )


def preview(context: Context, units: list[str]) -> Report:
    """It is gathered again when anything that it rests on has changed. A download is always gathered afresh."""
    with session.store().read() as db:
        written = len(notes.of_fleet(db, context.fleet.id))
    incomplete = lacks_models(session.store(), context.fleet.id, context.overview.analysis)
    inputs = repr([context.fleet, context.preferences, context.services.to_dict(), written, incomplete, now().date()])
    return _preview(context.stamp, inputs, units, context)


@st.cache_resource(max_entries=4, show_spinner=False)
def _preview(stamp: Stamp, inputs: str, units: list[str], _context: Context) -> Report:
    return reporting.gather(session.store(), _context.fleet.id, units, _context.preferences, reasons=False)


def downloads(context: Context, units: list[str]) -> None:
    gather = partial(reporting.gather, session.store(), context.fleet.id, units, context.preferences)

    def content(ending: str) -> bytes:
        return reporting.FORMATS[ending](gather(reasons=ending == ".pdf"))

    for column, (ending, (name, reader, mime, contents)) in zip(st.columns(3), _CARDS.items(), strict=True):
        with column.container(border=True, height="stretch"):
            st.subheader(reader, anchor=False)
            st.markdown(contents)
            st.space("stretch")
            st.download_button(
                f"Download {name}",
                partial(content, ending),
                literal.file_name(context.fleet.name, f"-report-{now():%Y-%m-%d}{ending}"),
                mime,
                type="primary" if ending == ".pdf" else "secondary",
                icon=":material/download:",
                on_click="ignore",
            )


def basis(report: Report) -> None:
    st.subheader("What each report names as its basis", anchor=False)
    shown = {label: value for label, value in report.basis().items() if "UTC" not in label}
    st.table(
        {f"**{label}**": literal.markdown(value) for label, value in shown.items()},
        border="horizontal",
        width="content",
    )
    st.caption(
        "The horizon and the accepted risk are set on Fleet, costs on Planning, and the design life on Reliability."
    )


context = frame.open_page("Reports")
if not frame.require_analysis(context).method:
    frame.lead("There is nothing to report yet.", "No method has a forecast. The Fleet page says what is needed.")
    st.stop()
top = st.container()
units = pick_units(context)
report = preview(context, units)
with top:
    frame.lead(
        report.headline(), "Hand that on with its evidence, for the whole fleet or for the units that you choose."
    )
    frame.warn([*report.cautions, *font_warnings(report)])
downloads(context, units)
basis(report)
