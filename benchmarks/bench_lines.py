"""Flight lines to lineaments and depths: accuracy through the model, and time on a large survey."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from harness import DATA, best_time, report

import checkout  # isort: skip

checkout.import_isogal()
checkout.start_qgis()

import survey_scores as scoring  # noqa: E402
from flight_support import flight, flight_layer  # noqa: E402
from isogal.core.examples.flight_lines import LEVEL  # noqa: E402
from support import run_algorithm  # noqa: E402

MOST = {"grid": 1.6, "depth error": 0.15}
LEAST = {"precision": 0.9, "recall": 0.9, "on a source": 0.85, "covered": 0.7}
OTHER_SURVEYS = (  # direction and spacing of the lines, inclination and declination of the field
    (0.0, 200.0, 54.0, 0.0),
    (90.0, 100.0, 70.0, -12.0),
    (35.0, 250.0, -40.0, 20.0),
    (120.0, 150.0, 25.0, -5.0),
)


def imported(name: str, folder: Path, **more: str) -> str:
    target = folder / f"{Path(name).name.split('.')[0]}.gpkg"
    return str(run_algorithm("importtable", INPUT=DATA / name, OUTPUT=target, **more)["OUTPUT"])


def simulated(folder: Path) -> None:
    lines = imported("airborne-simulated/lines.csv.gz", folder, CRS="EPSG:32753")
    out = scoring.run_survey(INPUT=lines, VALUE_FIELD="mag", INCLINATION=-55, DECLINATION=4)
    truth = scoring.read_grid(DATA / "airborne-simulated/true_field.tif")
    sources = scoring.shared_sources(DATA / "airborne-simulated/sources.geojson")
    for name, score in scoring.scores(out, truth, sources).items():
        target = f"at most {MOST[name]}" if name in MOST else f"at least {LEAST[name]}"
        met = LEAST.get(name, 0) <= score <= MOST.get(name, 1)
        report(f"airborne-simulated: {name}", f"{score:.2f}", target, met)


def other_surveys() -> None:
    for direction, spacing, inclination, declination in OTHER_SURVEYS:
        angles = {"inclination": inclination, "declination": declination}
        survey = flight(direction=direction, spacing=spacing, **angles)
        layer = flight_layer(survey)
        out = scoring.run_survey(INPUT=layer, INCLINATION=inclination, DECLINATION=declination)
        found = scoring.scores(out, survey.truth, scoring.example_sources(survey, LEVEL))
        case = f"Lines at {direction:g}°, {spacing:g} m apart, I {inclination:g}°, no base station"
        report(case, ", ".join(f"{name} {score:.2f}" for name, score in found.items()))


def rio(folder: Path) -> None:
    lines = imported("airborne/rio.csv.xz", folder)
    out = scoring.run_survey(INPUT=lines, INCLINATION=-28.3, DECLINATION=-19.6)
    along, dykes = scoring.strike_shares(out, (157, 187), (30, 70))
    report("Rio: length striking 157° to 187°", f"{along:.2f}", "under 0.2", along < 0.2)
    report("Rio: length striking 30° to 70°", f"{dykes:.2f}", "over 0.4", dykes > 0.4)


def gmt_time(folder: Path) -> float:
    """Its input is ready in metres, as text."""
    _, lon, lat, _, value = np.loadtxt(
        DATA / "airborne/osborne.csv.xz", delimiter=",", skiprows=1
    ).T
    east, north = (lon - lon.min()) * 103_300, (lat - lat.min()) * 110_700
    np.savetxt(folder / "points.xyz", np.column_stack([east, north, value]), "%.1f")
    frame = [f"-R0/{east.max() // 50 * 50 + 50}/0/{north.max() // 50 * 50 + 50}", "-I50"]
    run = partial(subprocess.run, check=True, cwd=folder, capture_output=True)

    def grid() -> None:
        means = run(["gmt", "blockmean", "points.xyz", *frame]).stdout
        run(["gmt", "surface", *frame, "-T0.25", "-Ggrid.nc"], input=means)

    return best_time(grid, 1)


def osborne(folder: Path) -> None:
    lines = imported("airborne/osborne.csv.xz", folder)
    ours = best_time(partial(run_algorithm, "gridpoints", INPUT=lines, CELL_SIZE=50), 2)
    if shutil.which("gmt"):
        ratio = gmt_time(folder) / ours
        case = "Gridding Osborne at 50 m, against GMT's blockmean and surface"
        report(case, f"{ours:.1f} s, {ratio:.1f} times as fast", "at least 1.5 times", ratio >= 1.5)
    else:
        report("Gridding Osborne at 50 m (GMT is not installed)", f"{ours:.1f} s")
    whole = best_time(partial(scoring.run_survey, INPUT=lines, DATE="1990"), 1)
    report("Osborne from its lines to lineaments and depths", f"{whole:.0f} s")


def main() -> None:
    other_surveys()
    if (DATA / "airborne").exists():
        with tempfile.TemporaryDirectory() as name:
            for case in (simulated, rio, osborne):
                case(Path(name))


if __name__ == "__main__":
    main()
