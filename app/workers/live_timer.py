"""Repeats a worker's job now and then while the recording grows."""

from collections.abc import Callable

from PySide6.QtCore import QTimer

from refminute.app.workers.runner import Runner


class LiveTimer(QTimer):
    """Calls `repeat` some time after it is asked to, once the runner has ended its last job."""

    def __init__(self, runner: Runner, interval_ms: int, repeat: Callable[[], object]) -> None:
        super().__init__(runner, singleShot=True, interval=interval_ms)
        self._runner = runner
        self._repeat = repeat
        self.timeout.connect(self._repeat_if_idle)

    def schedule(self) -> None:
        """Ask for a repetition, without putting off one that is already due."""
        if not self.isActive():
            self.start()

    def _repeat_if_idle(self) -> None:
        # Starting anew each time would keep a slow machine from ever finishing.
        if self._runner.busy:
            self.start()
        else:
            self._repeat()
