"""The reader's correction of the stages of sleep, as steps in the undo history."""

import math
from dataclasses import replace

from refminute.app.state.study import Study
from refminute.core.common.language import tr
from refminute.core.common.times import Span
from refminute.core.detectors.sleep.hypnogram import STAGES, Stage
from refminute.core.detectors.sleep.wording import stage_name
from refminute.core.review.stage_corrections import with_stage


def stage_title(stage: Stage) -> str:
    name = stage_name(stage)
    return name[:1].upper() + name[1:]


def stage_options() -> list[tuple[str, Stage | None]]:
    """Return what the reader can choose, as pairs of text and stage. None takes a choice back."""
    return [*((stage_title(stage), stage) for stage in STAGES), (tr("As staged"), None)]


def epoch_at(study: Study, time_s: float) -> Span:
    """Return the epoch that holds a time. Each stretch of the recording starts a new one."""
    from refminute.core.detectors.sleep.channel import EPOCH_S

    stretch = study.recording.stretch_at(time_s)
    last = max(0, math.ceil(stretch.duration_s / EPOCH_S) - 1)
    number = min(max(0, (time_s - stretch.start_s) // EPOCH_S), last)
    start_s = stretch.start_s + number * EPOCH_S
    return Span(start_s, start_s + EPOCH_S).clipped_to(stretch)


def correct_stage(study: Study, span: Span, stage: Stage | None) -> None:
    """Give a span a stage, or with None its automatic stages."""
    review = study.document.review
    corrections = with_stage(review.stage_corrections, span, stage)
    study.document.edit(tr("Correct a stage"), replace(review, stage_corrections=corrections))
