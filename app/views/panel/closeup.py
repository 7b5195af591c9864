"""The density and spectrum of what is in focus, over the reference's."""

from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtWidgets import QWidget

from refminute.app.state.study import Study
from refminute.app.views.frame.theme import theme
from refminute.app.views.widgets import column, label, row
from refminute.core.common.language import tr

if TYPE_CHECKING:
    from refminute.core.tracks.closeup import Closeup

# Our own choice: the plot is small, so its spectrum ends a little above the beta band.
_MAX_SHOWN_HZ = 40


class CloseupView(QWidget):
    """Two small plots that compare what is in focus with the reference."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._results = study.results
        self.plots: list[Any] = []
        self._caption = label(role="faint")
        self._reference_caption = label(f"▬ {tr('Reference')}")
        self._caption.setStyleSheet(f"color: {theme().statuses['open']}; font-size: 11px")
        self._reference_caption.setStyleSheet(f"color: {theme().reference}; font-size: 11px")
        self._row = row(spacing=0)
        legend = row(self._caption, None, self._reference_caption)
        legend.setContentsMargins(8, 2, 8, 0)
        self.setLayout(column(legend, self._row, spacing=2))
        self.setFixedHeight(108)
        study.results.closeup_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        for plot in self.plots:
            plot.clear()
        self._caption.clear()
        if closeup := self._results.closeup:
            self._draw(closeup)

    def _draw(self, closeup: "Closeup") -> None:
        # This is imported late, since it loads pyqtgraph.
        from refminute.app.views.plots import add_curve, make_plot, set_title

        if not self.plots:
            self.plots = [make_plot(left_axis=False), make_plot()]
            self.plots[1].getAxis("left").setWidth(24)
            for plot in self.plots:
                self._row.addWidget(plot, 1)
        density, spectrum = self.plots
        self._caption.setText(
            f"▬ {closeup.channel.name[:14]} {self._study.clock.short_text(closeup.span.start_s)}"
        )
        references = self._study.document.review.references
        names = (
            r.name
            for r in references
            if (None if r.is_first else r.span) == closeup.further_reference
        )
        self._reference_caption.setText(f"▬ {next(names, '')[:18]}")
        set_title(
            density,
            tr("Amplitudes, {unit}", unit="µV" if closeup.channel.calibrated else tr("units")),
        )
        set_title(spectrum, tr("Spectrum, Hz"))
        colours = (theme().reference, theme().statuses["open"])
        for colour, amplitudes, (hz, power) in zip(
            colours, closeup.densities, closeup.spectra, strict=True
        ):
            add_curve(density, *amplitudes, colour, fill_from=0)
            shown = (hz > 0) & (hz <= _MAX_SHOWN_HZ) & (power > 0)
            add_curve(spectrum, hz[shown], 10 * np.log10(power[shown]), colour)
