"""Navigation."""

import logging
from pathlib import Path

import streamlit as st

from dashboard import access, literal, session
from prognostics.errors import PrognosticsError

ICON = str(Path(__file__).parent / "assets" / "icon.svg")
PAGES = {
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

# Without an icon of our own, each page's would be fetched from the internet.
st.set_page_config(page_icon=ICON, layout="wide")
pages = [
    st.Page(f"views/{name}.py", title=title, icon=f":material/{icon}:", default=name == "fleet")
    for name, (title, icon) in PAGES.items()
]
access.admit(pages)
st.logo(ICON)
page = st.navigation(pages, position="top")
st.set_page_config(page_title=f"{page.title} · Fleet prognostics")
session.sync_url(page.title.lower())
access.account()
try:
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
