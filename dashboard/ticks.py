"""Keeps the status line's timer from undoing what a visitor has just done.

A tick of a timed fragment carries the page, the address and the widgets' values as the browser last saw them.
Streamlit takes those as the visitor's latest wish, so a tick that crosses a click sends them back to where they were.
It has no setting for this, hence the reach into its session; `tests/browser/test_ticks.py` watches over that.
"""

from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime.app_session import AppSession


def make_harmless() -> None:
    """A tick is skipped while the page is being drawn, and otherwise repeats what the server last drew."""
    request_rerun = AppSession.request_rerun

    def guarded(self: AppSession, client_state: ClientState | None) -> None:
        if client_state is not None and client_state.is_auto_rerun:
            if self._scriptrunner is not None:
                return
            client_state.page_script_hash = self._client_state.page_script_hash
            client_state.query_string = self._client_state.query_string
            client_state.ClearField("widget_states")
        request_rerun(self, client_state)

    AppSession.request_rerun = guarded  # type: ignore[method-assign]
