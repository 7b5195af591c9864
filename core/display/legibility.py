"""Chooses a sensitivity at which neighbouring traces do not obscure each other."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from refminute.core.common.times import Span
from refminute.core.display.page import SENSITIVITIES_UV_PER_MM, Page, load_page, page_derivations
from refminute.core.recording.channels.sites import EARS
from refminute.core.recording.recording import Recording
from refminute.core.signals.montages import AS_RECORDED, MONTAGES, Montage, derive
from refminute.core.signals.robust import median, quantile
from refminute.core.signals.view import View

# These limits are our own choices. To keep opening quick, the amplitude is estimated from a few
# short pages, placed at these shares of the recording, and from a subset of the derivations.
_SAMPLE_PAGE_S = 5
_SAMPLE_POSITIONS = (0, 0.3, 0.6)
_MAX_SAMPLED_DERIVATIONS = 24
# This share of the samples is ignored at each extreme, so that a brief artefact does not count.
_TRIMMED_SHARE = 0.02
# This quantile of the lines' heights stands for the taller lines.
_TALL_QUANTILE = 0.7
# A trace may be this many rows tall, where a row counts as at least the minimum height.
_MAX_TRACE_ROWS = 1.8
_MIN_ROW_MM = 3.5
# A recording opens in the longitudinal montage if it lacks no more than this many of its 18
# derivations, as one without the midline does, and has no more electrodes than 25 and the ears.
_MAX_MISSING_DERIVATIONS = 2
_MAX_ROUTINE_ELECTRODES = 27


def tall_trace_height_uv(page: Page, trimmed_share: float = 0.0) -> float:
    """Return the peak-to-peak amplitude of the taller EEG lines on a page.

    `trimmed_share` of each line's samples is ignored at each extreme.
    """
    # numpy's own quantiles would import its masked arrays before the first page.
    heights_uv = [
        float(quantile(run.samples_uv, 1 - trimmed_share) - quantile(run.samples_uv, trimmed_share))
        / line.shrink_factor
        for line in page.lines
        if line.derivation.is_usable_eeg
        for run in line.runs
    ]
    return float(quantile(np.array(heights_uv), _TALL_QUANTILE)) if heights_uv else 0.0


def lowered_to_fit(uv_per_mm: float, height_uv: float, room_mm: float) -> float:
    """Return the sensitivity, lowered in steps until `height_uv` fits into `room_mm`.

    The sensitivity is never raised, because low-voltage EEG must look low.
    """
    steps = [uv_per_mm, *(step for step in SENSITIVITIES_UV_PER_MM if step > uv_per_mm)]
    return float(next((step for step in steps if step * room_mm >= height_uv), steps[-1]))


def opening_view(recording: Recording, default: View | None, height_mm: float) -> View:
    """Return the view in which a recording without a review opens, on a page `height_mm` tall.

    This is the reader's default if there is one. Otherwise it is the standard view, longitudinal
    bipolar for a 10-20 recording, with the sensitivity lowered if traces would run through their
    neighbours.
    """
    if default:
        can_be_formed = any(derivation.terms for derivation in derive(recording, default.montage))
        return default if can_be_formed else replace(default, montage=AS_RECORDED)
    view = View(montage=_opening_montage(recording))
    return replace(view, uv_per_mm=legible_sensitivity(recording, view, (), height_mm))


def _opening_montage(recording: Recording) -> Montage:
    """Return the longitudinal montage if the recording has the electrodes of the 10-20 system.

    A bipolar recording keeps the montage of its lab. So does one with many more electrodes, most
    of which the longitudinal montage would hide.
    """
    recorded = derive(recording, AS_RECORDED)
    longitudinal = next(montage for montage in MONTAGES if montage.key == "longitudinal")
    missing = sum(not derivation.terms for derivation in derive(recording, longitudinal))
    bipolar = sum(len(set(each.sites) - set(EARS)) == 2 for each in recorded)
    is_routine = (
        missing <= _MAX_MISSING_DERIVATIONS
        and len(recorded) <= _MAX_ROUTINE_ELECTRODES
        and 2 * bipolar <= len(recorded)
    )
    return longitudinal if is_routine else AS_RECORDED


def legible_sensitivity(
    recording: Recording, view: View, bad_channels: Collection[int], height_mm: float
) -> float:
    """Return a view's sensitivity, lowered until the traces of the good channels fit their rows."""
    derivations, _ = page_derivations(recording, view, bad_channels)
    starts_s = {
        recording.duration_s * share // _SAMPLE_PAGE_S * _SAMPLE_PAGE_S
        for share in _SAMPLE_POSITIONS
    }
    sampled = derivations[:: len(derivations) // _MAX_SAMPLED_DERIVATIONS + 1]
    spans = [Span(start_s, start_s + _SAMPLE_PAGE_S) for start_s in starts_s]
    pages = (load_page(recording, sampled, span, view.filters) for span in spans)
    room_mm = _MAX_TRACE_ROWS * max(height_mm / (len(derivations) + 2), _MIN_ROW_MM)
    height_uv = float(
        median(np.array([tall_trace_height_uv(page, _TRIMMED_SHARE) for page in pages]))
    )
    return lowered_to_fit(view.uv_per_mm, height_uv, room_mm)
