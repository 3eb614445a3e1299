"""What a reduction shows of the survey: its messages, and why rows are suspect."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...feedback import counted, listed
from ..qc import Suspects
from .faults import LEAST_FAULT, Cause, Fault
from .inputs import ReadingSettings
from .network import UNKNOWN_DRIFT
from .result import ReducedReadings

_MOST_TOLD = 12  # faults in the log; the report lists them all
_LARGEST_SCALE_ERROR = 0.005  # a calibration is seldom off by a tenth of this


def reviewed(result: ReducedReadings, settings: ReadingSettings) -> ReducedReadings:
    """The result with its `qc`, and with what it shows added to its messages."""
    messages, visits = result.messages, result.visits
    messages.note(
        f"{counted(len(visits.loop), 'visit')} to {counted(len(result.stations), 'station')} in "
        f"{counted(len(visits.firsts), 'loop')}."
    )
    if settings.estimate_scale:
        _tell_scales(result)
    if np.isnan(result.adjustment.scatter):
        messages.note(
            "No repeat is left over to measure the scatter, so g_sigma rests on the "
            f'"Repeatability of a visit", {settings.setup_error:g} mGal.'
        )
    for fault in result.faults[:_MOST_TOLD]:
        sound = fault.cause == Cause.DRIFT and not fault.rivals
        (messages.note if sound else messages.warn)(fault_story(result, fault))
    if (more := len(result.faults) - _MOST_TOLD) > 0:
        messages.warn(f"The loops have {counted(more, 'more fault')}: see the report.")
    _tell_gaps(result)
    suspects = _suspect_stations(result)
    suspects.warn(messages)
    _tell_disagreement(result)
    return replace(result, qc=suspects.text, reading_qc=_suspect_readings(result).text)


def fault_story(result: ReducedReadings, fault: Fault) -> str:
    """What is wrong, what was done, what else it could be, and what the user can do."""
    if fault.cause == Cause.BASE:
        opening = "Repeat visits disagree with the bases"
    else:
        trouble = "drifts fast" if fault.cause == Cause.DRIFT else "does not close"
        opening = f"Loop {result.loop_names()[fault.loop]} {trouble}"
    done = ("It was left out", "It was taken out", "It was kept", "It was taken as drift")
    story = f"{opening}: {_account(result, fault)}. {done[fault.cause]}."
    tares = [rival for rival in fault.rivals if rival.cause == Cause.TARE]
    rivals = [_account(result, rival) for rival in fault.rivals if rival.cause != Cause.TARE][:3]
    if tares:
        rivals.append(f"the meter jumped {'at another time' * (fault.cause == Cause.TARE)}".strip())
    if rivals:
        story += f" It is also possible that {', or that '.join(rivals)}; g_sigma covers that."
    elif fault.cause == Cause.DRIFT:
        return f"{story} The repeats confirm it."
    story += " Check the field notes."
    causes = {each.cause for each in (fault, *fault.rivals)}
    if Cause.DRIFT in causes:
        story += ' If the meter does drift so, raise "Fastest believable drift".'
    if Cause.BASE in causes:
        story += ' If the bases are right, tick "Estimate the calibration factors".'
    return story


def _account(result: ReducedReadings, fault: Fault) -> str:
    size = f"{abs(fault.size):.3f} mGal too {'high' if fault.size > 0 else 'low'}"
    if fault.cause == Cause.BASE:
        return f"the known gravity of {result.stations.title(fault.index)} is {size}"
    if fault.cause == Cause.DRIFT:
        return f"the meter drifted {fault.size:+.3f} mGal an hour more than usual"
    if fault.cause == Cause.TARE:
        ends = " and ".join(_visit(result, visit) for visit in (fault.index - 1, fault.index))
        return f"the meter jumped by {fault.size:+.3f} mGal (a tare) between {ends}"
    value = result.readings.value[result.schedule.visit_rows[fault.index]]
    return f"the reading {value:.10g} at {_visit(result, fault.index)} is {size}"


def _visit(result: ReducedReadings, visit: int) -> str:
    row = result.schedule.visit_rows[visit]
    station = result.stations.title(result.visits.station[visit])
    return f"{station} (row {row + 1}, {result.when(row)} UTC)"


def _tell_scales(result: ReducedReadings) -> None:
    for scale in result.scales:
        title = f"The calibration factor of the meter {scale.meter}".strip()
        if np.isnan(scale.sigma):
            result.messages.warn(
                f"{title} stays {scale.factor:g}: the survey cannot better it. That takes two "
                "connected bases, far apart in gravity."
            )
            continue
        result.messages.note(f"{title} is {scale.factor:.6f} ± {scale.sigma:.6f}.")
        if abs(scale.factor - 1) > _LARGEST_SCALE_ERROR:
            result.messages.warn(
                f"{title} is {abs(scale.factor - 1):.1%} from 1, which is unusual for readings in "
                "mGal. A wrong base value would do the same: check them."
            )


def _tell_gaps(result: ReducedReadings) -> None:
    messages, fit = result.messages, result.adjustment
    if (loose := np.flatnonzero(np.isnan(fit.gravity) & (result.visit_counts > 0))).size:
        messages.warn(
            f"{counted(loose.size, 'station')} that no loop connects to a base: gravity is NULL "
            f"({listed(map(result.stations.title, loose))}). Give a base value for one of them, or "
            "allow a longer break within a loop."
        )
    if (open_loops := np.flatnonzero(~fit.drift_measured)).size:
        names = result.loop_names()
        messages.warn(
            f"{counted(open_loops.size, 'loop')} with too few repeats to measure the drift "
            f"({listed(names[loop] for loop in open_loops)}). It was taken as near zero, and the "
            f"errors allow for {UNKNOWN_DRIFT} mGal an hour."
        )


def _tell_disagreement(result: ReducedReadings) -> None:
    """Misfit that no fault explains, and faults that come of one name for several stations."""
    visits, residual = result.visits, result.adjustment.residual
    unexplained = np.where(result.left_out, 0.0, np.abs(residual))
    worst = int(unexplained.argmax())
    based = any(fault.cause == Cause.BASE for fault in result.faults)
    if unexplained[worst] > LEAST_FAULT and not based:
        result.messages.warn(
            f"Repeat visits disagree: {_visit(result, worst)} is {residual[worst]:+.3f} mGal off, "
            "and no single fault explains it. g_sigma allows for the scatter. See the report."
        )
    elif not result.faults:
        return
    lines = [result.readings.line[row] for row in result.schedule.visit_rows]
    if len(set(zip(visits.station, lines))) - len(set(visits.station)) > 1:
        result.messages.warn(
            "Some station names occur on several lines. If each line has its own station numbers, "
            'tick "Tell stations apart by line".'
        )


def _suspect_stations(result: ReducedReadings) -> Suspects:
    visits, everyone = result.visits, np.arange(len(result.stations))
    suspects = Suspects(len(everyone))
    # Half the least fault is what one of that size leaves.
    doubtful = (result.doubt > LEAST_FAULT / 2) & np.isfinite(result.gravity)
    suspects.flag(doubtful, "in doubt by a misclosure", 2 * result.doubt, "{:.2f} mGal")
    wrong = np.isin(everyone, visits.station[result.left_out])
    suspects.flag(wrong, "with a wrong reading left out")
    closed = result.adjustment.drift_measured[visits.loop] & ~result.left_out
    unchecked = ~np.isin(everyone, visits.station[closed]) & np.isnan(result.bases.gravity)
    suspects.flag(unchecked & np.isfinite(result.gravity), "in a loop with unmeasured drift")
    suspects.flag(result.visit_counts == 0, "with no usable reading")
    suspects.flag(np.isnan(result.gravity) & (result.visit_counts > 0), "not tied to a base")
    suspects.check_positions(result.longitude, result.latitude)
    return suspects


def _suspect_readings(result: ReducedReadings) -> Suspects:
    visit = result.visit_of_reading
    suspects = Suspects(len(visit), "reading")
    stray = np.isin(np.arange(len(visit)), result.schedule.strays)
    suspects.flag(stray, "far from the others of its visit")
    suspects.flag((visit < 0) & ~stray, "not used: incomplete, or listed twice")
    reasons = {Cause.VISIT: "wrong", Cause.TARE: "first after a tare"}
    for fault in result.faults:
        if fault.cause in reasons:
            suspects.flag(visit == fault.index, f"{reasons[fault.cause]} ({fault.size:+.3f} mGal)")
        rivals = [rival.index for rival in fault.rivals if rival.cause == Cause.VISIT]
        suspects.flag(np.isin(visit, rivals), "possibly wrong")
    return suspects
