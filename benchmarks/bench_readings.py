"""Reducing readings: what the report costs, and how well faults are found in simulated surveys."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from harness import DATA, best_time, report

import checkout  # isort: skip

checkout.import_isogal()
checkout.start_qgis()

from isogal.core.reductions.readings.faults import Cause  # noqa: E402
from simulated_readings import BASE, SimulatedSurvey  # noqa: E402
from support import point_layer, rms, run_algorithm  # noqa: E402

REPORT_COST = 5.0  # times as long as without
SURVEYS = 100


def report_cost(case: str, folder: Path, **parameters: object) -> None:
    reduce = partial(run_algorithm, "reducereadings", BASE_GRAVITY=BASE, **parameters)
    ratio = best_time(partial(reduce, REPORT=folder / "report.html")) / best_time(reduce)
    measured = f"{ratio:.1f} times as long"
    report(f"{case}, with its report", measured, f"{REPORT_COST:g}", ratio <= REPORT_COST)


def fault_scores(case: str, cause: Cause | None, count: int = 1) -> None:
    """Four loops of twelve stops, of which a quarter are repeats; faults of 0.2 to 50 mGal."""
    found = covered = 0
    scores = []
    for seed in range(SURVEYS):
        survey = SimulatedSurvey(seed)
        sizes = survey.rng.choice([-1, 1], count) * 10 ** survey.rng.uniform(-0.7, 1.7, count)
        if cause == Cause.VISIT:
            survey.value[survey.rng.choice(survey.repeated_visits(), count, False)] += sizes
        elif cause == Cause.TARE:
            survey.value[survey.rng.choice(np.flatnonzero(np.diff(survey.day) == 0)) + 1 :] += sizes
        result = survey.reduce()
        scores.append((survey.errors(result) / result.sigma)[1:])
        found += bool(result.faults)
        covered += np.abs(scores[-1]).max() < 4
    report(
        f"{SURVEYS} simulated surveys, {case}",
        f"{found} warned of; {covered} with every station within 4 g_sigma; the errors of the "
        f"median one are {np.median(list(map(rms, scores))):.2f} g_sigma RMS",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        dump = run_algorithm("importmeter", INPUT=DATA / "meters" / "CG-5_TestData.txt")
        report_cost("Reducing 2,096 CG-5 readings", Path(name), INPUT=dump["OUTPUT"])
        survey = SimulatedSurvey(0, days=60, stops=4)
        nowhere = np.full(len(survey.route), np.nan)
        times = survey.time.astype(str)
        book = point_layer(nowhere, nowhere, station=survey.route, time=times, reading=survey.value)
        report_cost("Reducing 60 short simulated loops", Path(name), INPUT=book, TIDE=1)
    fault_scores("sound", None)
    fault_scores("one slip at a repeated station", Cause.VISIT)
    fault_scores("one tare", Cause.TARE)
    fault_scores("three slips", Cause.VISIT, 3)


if __name__ == "__main__":
    main()
