"""Keeps a redraw from swallowing an upload or a download that is under way.

Pages redraw by themselves, on a timer and when a job ends, and Streamlit tidies up at each redraw of any visitor.
It has no setting for this, hence the reach into its parts; `tests/browser/test_transfers.py` watches over that.
"""

from time import monotonic
from typing import Any

from streamlit.runtime.app_session import AppSession
from streamlit.runtime.media_file_manager import MediaFileManager

GRACE_SECONDS = 60
_REPLIES = ("file_urls_response", "backend_operation_response", "heartbeat_ack")
_HOLDER = "recent downloads"


def keep_replies() -> None:
    """The browser asks for an address first, and waits in silence if the reply is thrown away with unsent drawing."""
    clear_queue = AppSession._clear_queue

    def sparing(self: AppSession, *arguments: Any, **named: Any) -> None:
        queue = self._browser_queue
        replies = [message for message in queue._queue if message.WhichOneof("type") in _REPLIES]
        clear_queue(self, *arguments, **named)
        for reply in replies:
            if reply not in queue._queue:
                queue.enqueue(reply)

    AppSession._clear_queue = sparing  # type: ignore[method-assign]


def keep_downloads() -> None:
    """A button that was just redrawn, and a file that was just prepared, belong to no page but are still asked for."""
    remove_orphans = MediaFileManager.remove_orphaned_files
    orphaned_at: dict[object, float] = {}

    def after_grace(self: MediaFileManager) -> None:
        nonlocal orphaned_at
        with self._lock:
            now, holders = monotonic(), self._files_by_session_and_coord
            # A file that is prepared again keeps its name but gets a new entry, and so a new grace.
            entries: dict[str, object] = {file: file for file in self._deferred_callables} | dict(self._file_metadata)
            shown = {file for holder, files in holders.items() if holder != _HOLDER for file in files.values()}
            orphaned_at = {entry: orphaned_at.get(entry, now) for file, entry in entries.items() if file not in shown}
            # Those on show are held too, as another visitor's redraw may let go of them before the sweep below.
            holders[_HOLDER] = {
                file: file for file, entry in entries.items() if now - orphaned_at.get(entry, now) < GRACE_SECONDS
            }
        remove_orphans(self)

    MediaFileManager.remove_orphaned_files = after_grace  # type: ignore[method-assign]
