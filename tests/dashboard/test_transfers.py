"""Downloads outlast a redraw, but do not pile up in the server's memory."""

import pytest
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.media_file_storage import MediaFileStorageError
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from dashboard import transfers


def test_a_download_is_kept_while_shown_and_for_the_grace_after(monkeypatch):
    def redraw_at(seconds):
        monkeypatch.setattr(transfers, "monotonic", lambda: seconds)
        # Streamlit marks a prepared file in one sweep, and deletes it in the next.
        manager.remove_orphaned_files()
        manager.remove_orphaned_files()

    def is_served(address):
        try:
            return storage.get_file(address.removeprefix("/media/")).content == b"report"
        except MediaFileStorageError:
            return False

    monkeypatch.setattr(MediaFileManager, "remove_orphaned_files", MediaFileManager.remove_orphaned_files)
    transfers.keep_downloads()
    storage, grace = MemoryMediaFileStorage("/media"), transfers.GRACE_SECONDS
    manager = MediaFileManager(storage)
    button = manager.add_deferred(lambda: b"report", "text/plain", "first place")
    redraw_at(0)
    redraw_at(10 * grace)
    address = manager.execute_deferred(button)

    manager.clear_session_refs()
    redraw_at(10 * grace)
    redraw_at(11 * grace - 1)
    assert is_served(address)
    assert manager.execute_deferred(button) == address

    redraw_at(11 * grace)
    assert is_served(address), "It was prepared a second time, a moment ago."
    with pytest.raises(MediaFileStorageError, match="not found"):
        manager.execute_deferred(button)
    redraw_at(12 * grace)
    assert not is_served(address)
