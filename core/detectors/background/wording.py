"""The sentences about the background. None of them calls anything normal."""

from dataclasses import dataclass

from refminute.core.common.language import tr, translatable
from refminute.core.common.times import Span
from refminute.core.detectors.background.amplitude import MAX_LOWER_SHARE
from refminute.core.detectors.background.measuring import SAMPLED_ONE_IN, Background
from refminute.core.detectors.background.results import (
    Continuity,
    Figures,
    FocalSlowing,
    PosteriorRhythm,
    Reactivity,
    SlowActivity,
    Symmetry,
    Unmeasured,
    Voltage,
)

# By clinical custom, a slower rhythm is slow for a waking adult.
_MIN_ADULT_HZ = 8.0
# Our own choice: slowing in this share of the pages is called continuous.
_MIN_CONTINUOUS_SHARE = 0.8
# Our own choice: figures from less than one epoch of EEG come with a warning.
_MIN_JUDGED_S = 30

_REASONS = {
    Unmeasured.NO_CHANNELS: translatable("there is no EEG channel sampled at 60 Hz or more"),
    Unmeasured.UNREADABLE: translatable("the electrodes could not be read for long enough"),
    Unmeasured.LEFT_OUT: translatable(
        "there is no page without seizure-like activity or activation"
    ),
    Unmeasured.ASLEEP: translatable("there is no waking page"),
    Unmeasured.NO_POSTERIOR_ELECTRODES: translatable("occipital electrodes are missing"),
    Unmeasured.NO_HOMOLOGOUS_PAIRS: translatable("matching electrodes on both sides are missing"),
    Unmeasured.TOO_FEW_ELECTRODES: translatable(
        "too few electrodes have a known place on the scalp"
    ),
    Unmeasured.UNKNOWN_UNIT: translatable("the unit of the signal is unknown"),
    Unmeasured.SUPPRESSED: translatable("the EEG is suppressed"),
    Unmeasured.INTERFERENCE: translatable("a steady rhythm covers the theta band"),
    Unmeasured.NO_EYE_MARKS: translatable(
        "the file does not mark the eyes both opening and closing"
    ),
    Unmeasured.NO_RHYTHM: translatable("there is no posterior rhythm to follow"),
}
_ON_SIDE = {"left": translatable("on the left"), "right": translatable("on the right")}
_VOLTAGES = {
    "normal": translatable("Most activity measures up to {uv} µV from peak to trough."),
    "low": translatable("The voltage is low: most activity measures up to {uv} µV."),
    "suppressed": translatable("The voltage is suppressed: most activity is under 10 µV."),
}
_CONTINUITIES = {
    "continuous": translatable("The background is continuous."),
    "nearly-continuous": translatable(
        "The background is nearly continuous, with {share} % suppressed or attenuated."
    ),
    "discontinuous": translatable(
        "The background is discontinuous, with {share} % suppressed or attenuated."
    ),
    "burst-suppression": translatable(
        "The background shows burst suppression, with {share} % suppressed or attenuated."
    ),
    "suppression": translatable("The background is suppressed throughout."),
}


@dataclass(frozen=True)
class Statement:
    """One sentence, and the page that shows it best if there is one."""

    text: str
    span: Span | None = None


def reason(why: Unmeasured) -> str:
    """Return the clause that says why a figure could not be measured."""
    return tr(_REASONS[why])


def background_statements(background: Background) -> list[Statement]:
    """Describe the background of a whole recording, with what could not be measured last."""
    figures = background.figures
    # A de-identified copy has lost the file's marks, so nothing can be said of them.
    has_reactivity = figures.rhythms and not background.recording.source.anonymous
    statements = figure_statements(figures, background.reactivity if has_reactivity else None)
    if 0 < figures.measured_s < _MIN_JUDGED_S:
        text = tr(
            "Only {length:.0f} s of the background could be measured, too little to judge it by.",
            length=figures.measured_s,
        )
        statements.insert(0, Statement(text))
    if figures.measured_s and not background.derivations.is_longitudinal:
        names = ", ".join(derivation.name for derivation in background.derivations.measured[:3])
        text = tr(
            "Amplitudes are from derivations such as {names}, not from the longitudinal montage.",
            names=names,
        )
        statements.append(Statement(text))
    if figures.measured_s and background.is_long:
        text = tr("The background was measured in one minute of every {n}.", n=SAMPLED_ONE_IN)
        statements.append(Statement(text))
    return statements


def figure_statements(
    figures: Figures, reactivity: Reactivity | Unmeasured | None = None
) -> list[Statement]:
    """Describe one set of figures, such as an hour's."""
    if not figures.measured_s and isinstance(figures.voltage, Unmeasured):
        text = tr("The background could not be measured: {reason}.", reason=reason(figures.voltage))
        return [Statement(text)]
    statements = _rhythm_statements(figures)
    if isinstance(reactivity, Reactivity):
        statements.append(Statement(_reactivity_sentence(reactivity), reactivity.span))
    if isinstance(figures.continuity, Continuity):
        share = round(100 * figures.continuity.low_share)
        text = tr(_CONTINUITIES[figures.continuity.grade], share=share)
        statements.append(Statement(text, figures.continuity.span))
    if isinstance(figures.voltage, Voltage):
        text = tr(_VOLTAGES[figures.voltage.grade], uv=round(figures.voltage.amplitude_uv))
        statements.append(Statement(text, figures.voltage.span))
    if isinstance(figures.symmetry, Symmetry):
        statements.append(Statement(_symmetry_sentence(figures.symmetry), figures.symmetry.span))
    statements += _slowing_statements(figures)
    return statements + _unmeasured_statements(figures, reactivity)


def _rhythm_statements(figures: Figures) -> list[Statement]:
    rhythms = figures.rhythms
    by_side = {"left": figures.left_rhythm, "right": figures.right_rhythm}
    absent = [side for side, rhythm in by_side.items() if rhythm is None]
    if len(absent) == len(by_side):
        return [Statement(tr("No posterior dominant rhythm was detected."))]
    statements = []
    if rhythms:
        sides = [f"{_rhythm_figures(each)} {tr(_ON_SIDE[side])}" for side, each in rhythms.items()]
        if len(sides) > 1:
            sides = [tr("{first} and {second}", first=sides[0], second=sides[1])]
        clearest = max(rhythms.values(), key=lambda rhythm: rhythm.amplitude_uv or 0)
        text = tr("The posterior dominant rhythm is {figures}.", figures=sides[0])
        statements.append(Statement(text, clearest.span))
        slowest = min(rhythms.values(), key=lambda rhythm: rhythm.frequency_hz)
        if round(slowest.frequency_hz, 1) < _MIN_ADULT_HZ:
            statements.append(Statement(tr("Under 8 Hz is slow for a waking adult."), slowest.span))
    amplitudes_uv = {side: each.amplitude_uv for side, each in rhythms.items() if each.amplitude_uv}
    for side, amplitude_uv in amplitudes_uv.items():
        if amplitude_uv < MAX_LOWER_SHARE * max(amplitudes_uv.values()):
            text = tr(
                "Its amplitude {side} is under half of the other side's.", side=tr(_ON_SIDE[side])
            )
            statements.append(Statement(text, rhythms[side].span))
    for side in absent:
        text = tr("No posterior dominant rhythm was detected {side}.", side=tr(_ON_SIDE[side]))
        statements.append(Statement(text, statements[0].span if statements else None))
    return statements


def _rhythm_figures(rhythm: PosteriorRhythm) -> str:
    if rhythm.amplitude_uv is None:
        return f"{rhythm.frequency_hz:.1f} Hz"
    return f"{rhythm.frequency_hz:.1f} Hz ({rhythm.amplitude_uv:.0f} µV)"


def _reactivity_sentence(reactivity: Reactivity) -> str:
    share = round(100 * reactivity.open_share)
    if reactivity.attenuates:
        return tr(
            "The rhythm attenuates on eye opening, to {share} % of its amplitude.", share=share
        )
    return tr(
        "The rhythm does not clearly attenuate on eye opening ({share} % of its amplitude).",
        share=share,
    )


def _symmetry_sentence(symmetry: Symmetry) -> str:
    ratio = symmetry.left_over_right
    share = round(100 * min(ratio, 1 / ratio))
    if symmetry.lower_side:
        return tr(
            "The background is asymmetric: the amplitude {side} is {share} % of the other side's.",
            side=tr(_ON_SIDE[symmetry.lower_side]),
            share=share,
        )
    return tr(
        "The amplitude of the left hemisphere is {share} % of that of the right.",
        share=round(100 * ratio),
    )


def _slowing_statements(figures: Figures) -> list[Statement]:
    statements = []
    focal = figures.focal_slowing
    if isinstance(focal, FocalSlowing):
        values = {"side": tr(_ON_SIDE[focal.side]), "names": ", ".join(focal.electrodes)}
        if focal.share >= _MIN_CONTINUOUS_SHARE:
            text = tr("There is persistent focal delta slowing {side}, at {names}.", **values)
        else:
            text = tr("There is intermittent focal delta slowing {side}, at {names}.", **values)
        statements.append(Statement(text, focal.span))
    elif focal is None and isinstance(figures.symmetry, Symmetry) and figures.symmetry.lower_side:
        statements.append(Statement(tr("The asymmetry may hide focal slowing.")))
    elif focal is None:
        statements.append(
            Statement(tr("No focal slowing was detected; brief runs are not looked for."))
        )
    slow = figures.slow_activity
    if isinstance(slow, SlowActivity):
        share = round(100 * slow.share)
        if slow.diffuse_slowing:
            text = tr(
                "There is diffuse {band} slowing, with {share} % of the power below 8 Hz; sleep "
                "or a young age can give the same.",
                band=slow.diffuse_slowing,
                share=share,
            )
        else:
            text = tr(
                "In the more alert pages, {share} % of the power lies below 8 Hz.", share=share
            )
        statements.append(Statement(text, slow.span))
    if figures.interference_hz:
        text = tr(
            "A steady rhythm at {hz:.1f} Hz with harmonics shows all over the head, and may be "
            "interference.",
            hz=figures.interference_hz,
        )
        span = figures.voltage.span if isinstance(figures.voltage, Voltage) else None
        statements.append(Statement(text, span))
    return statements


def _unmeasured_statements(
    figures: Figures, reactivity: Reactivity | Unmeasured | None
) -> list[Statement]:
    """Return one sentence for each reason, which names all that it kept from being measured."""
    rhythms: dict[str, object] = {tr("the posterior rhythm"): figures.left_rhythm}
    if figures.left_rhythm != figures.right_rhythm:
        rhythms = {
            tr("the left posterior rhythm"): figures.left_rhythm,
            tr("the right posterior rhythm"): figures.right_rhythm,
        }
    by_name = rhythms | {
        tr("reactivity"): reactivity,
        tr("symmetry"): figures.symmetry,
        tr("focal slowing"): figures.focal_slowing,
        tr("diffuse slowing"): figures.slow_activity,
        tr("voltage"): figures.voltage,
        tr("continuity"): figures.continuity,
    }
    names_by_reason: dict[Unmeasured, list[str]] = {}
    for name, figure in by_name.items():
        if isinstance(figure, Unmeasured):
            names_by_reason.setdefault(figure, []).append(name)
    return [
        Statement(
            tr(
                "Not measured, because {reason}: {names}.",
                reason=reason(why),
                names=", ".join(names),
            )
        )
        for why, names in names_by_reason.items()
    ]
