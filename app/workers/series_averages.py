"""Averages the selected focus or pattern."""

from functools import partial

from PySide6.QtCore import QObject

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.core.review.series import Series


class SeriesAverageWorker(QObject):
    """Keeps the average wave in step with the selected series."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._study = study
        self._runner = Runner(self)
        self._runner.failed.connect(study.notices.show_error)
        self._series: Series | None = None
        study.worklist.current_changed.connect(self._refresh)

    def _refresh(self) -> None:
        from refminute.core.display.series_average import average_of_series

        results = self._study.results
        series = self._study.worklist.current_series
        before = self._series
        if series is before:
            return
        self._series = series
        self._runner.cancel()
        # The average of the same series stays in view until the new one is there.
        if not (series and before and series.key == before.key):
            results.series_average = None
        if series:
            self._runner.start(
                lambda _: average_of_series(series), partial(setattr, results, "series_average")
            )
