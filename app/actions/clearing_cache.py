"""The menu entry that says how much the cache of results holds, and clears it."""

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction

from refminute.app.state.notices import Notices
from refminute.app.workers.runner import Runner
from refminute.core.cache.folder import MB, clear_cache, results_folder, stored_bytes
from refminute.core.common.language import tr


class CacheCleaner(QObject):
    """Clears the cache off the GUI thread, and says how that went."""

    def __init__(self, notices: Notices, parent: QObject) -> None:
        super().__init__(parent)
        self._notices = notices
        self._runner = Runner(self)

    def clear(self) -> None:
        self._runner.start(lambda _: clear_cache(), self._report)

    def _report(self, is_cleared: bool) -> None:
        if is_cleared:
            self._notices.hinted.emit(tr("The cache is cleared. Reviews are not affected."))
        else:
            self._notices.show_error(
                tr(
                    "Some results in {folder} could not be deleted. Close other Refminute "
                    "windows, and check your right to write there.",
                    folder=results_folder(),
                )
            )


def show_cache_size(action: QAction) -> None:
    """Put the present size of the cache into the text of its menu entry."""
    if size_bytes := stored_bytes():
        size_mb = max(1, round(size_bytes / MB))
        action.setText(tr("Clear the cache of results ({size} MB)", size=size_mb))
    else:
        action.setText(tr("Clear the cache of results (empty)"))
