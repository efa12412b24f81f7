"""Navigation."""

import logging
from pathlib import Path

import streamlit as st

from dashboard import access, literal, session
from prognostics.errors import PrognosticsError

ICON = str(Path(__file__).parent / "assets" / "icon.svg")
PAGES = {
    "fleets": ("Overview", "grid_view"),
    "fleet": ("Fleet", "dashboard"),
    "unit": ("Unit", "monitor_heart"),
    "planning": ("Planning", "event_available"),
    "leaderboard": ("Leaderboard", "leaderboard"),
    "reliability": ("Reliability", "verified_user"),
    "signals": ("Signals", "sensors"),
    "reports": ("Reports", "description"),
    "data": ("Data", "upload_file"),
    "settings": ("Settings", "tune"),
}


def pages(several: bool) -> list[st.Page]:
    return [
        st.Page(
            f"views/{name}.py",
            title=title,
            icon=f":material/{icon}:",
            default=name == "fleet",
            visibility="visible" if several or name != "fleets" else "hidden",
        )
        for name, (title, icon) in PAGES.items()
    ]


def has_several_fleets() -> bool:
    """A store that cannot be read is reported by the page."""
    try:
        return session.fleet_count() > 1
    except PrognosticsError:
        return False


# Without an icon of our own, each page's would be fetched from the internet.
st.set_page_config(page_icon=ICON, layout="wide")
access.admit(pages(several=False))
st.logo(ICON)
several, arriving = has_several_fleets(), "page" not in st.session_state
page = st.navigation(pages(several), position="top")
st.set_page_config(page_title=f"{page.title} · Fleet prognostics")
session.sync_url(page.title.lower())
access.account()
try:
    if several and arriving and page.title == "Fleet" and not session.chosen("fleet"):
        session.go_to("fleets")
    page.run()
except PrognosticsError as error:
    st.error(literal.markdown(error), icon=":material/error:")
except Exception:
    logging.getLogger("dashboard").exception("The %s page broke down", page.title)
    st.error(
        "This page ran into an internal error. Your data is unharmed. Reload it; if the error stays, report it "
        "with the server's log.",
        icon=":material/error:",
    )
