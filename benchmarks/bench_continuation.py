"""Downward continuation at the size of Vu et al. (2024), file to layer, against pyshtools.

With the argument "surveys": its accuracy on a range of simulated surveys instead.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import DATA, best_time, peak_memory, report, run_peer

# isort: split
import checkout

checkout.import_isogal()
checkout.start_qgis()

from isogal.core.feedback import Messages  # noqa: E402
from isogal.core.formats.gfc import read_gfc  # noqa: E402
from isogal.core.geodesy import geocentric  # noqa: E402
from isogal.core.marine.continuation.global_model import SynthesisSettings, model_gravity  # noqa: E402
from isogal.core.marine.continuation.remove_restore import continue_to_track  # noqa: E402
from simulated_sea import Sea, generated_model, write_gfc  # noqa: E402
from support import csv_layer, rms, run_algorithm, write_raster  # noqa: E402

SHIP_POINTS, TRACK_POINTS = 167_000, 50_000
SEA = Sea(origin=(6.2, 42.9), seabed=2100, burial=(3000, 9000), half_width=60e3)


def write_table(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.8f", ",", header=",".join(columns), comments="")
    return csv_layer(path)


def dives(points):
    """Profiles of 7.5 km, sampled every 1.5 m and 12 km apart."""
    profile, along = np.divmod(np.arange(points), 5000)
    east, north = 12e3 * (profile % 7 - 3) + 1.5 * along, 12e3 * (profile // 7 - 2) + 0.0 * along
    depth = 1850 + 50 * np.sin(along / 400)
    return (*SEA.lonlat(east, north), depth), (east, north, depth)


def against_pyshtools(folder, model):
    """Reports the largest difference; returns pyshtools' seconds for one point."""
    lon, lat = np.meshgrid(np.linspace(5, 7, 100), np.linspace(-0.5, 0.5, 100))
    lon, lat = np.tile(lon.ravel(), 2), np.append(43 + lat, 80 + lat)
    height = np.random.default_rng(0).uniform(-3000, 0, len(lon))
    ours = model_gravity(lon, lat, height, model, SynthesisSettings(min_degree=21)).gravity
    some = slice(37, None, 1000)
    xyz = geocentric(lon[some], lat[some], height[some])
    radius = np.linalg.norm(xyz, axis=1)
    coefficients = np.array([model.cosine, model.sine])
    coefficients[:, :21] = 0  # the degrees of the normal field, which ICGEM's values check
    np.savez(
        folder / "job.npz",
        coefficients=coefficients,
        gm=model.gm,
        reference=model.radius,
        places=np.column_stack([np.degrees(np.arcsin(xyz[:, 2] / radius)), lon[some], radius]),
    )
    peer = run_peer("pyshtools_points.py", folder / "job.npz")
    worst = np.abs(ours[some] - peer["anomalies"]).max()
    report("Degree 2190 against pyshtools, 43° and 80°", f"{worst:.0e} mGal", "0.01", worst <= 0.01)
    return min(peer["seconds"].values())


def paper_size(folder, model, peer_seconds):
    lon, lat, anomaly = (part[:SHIP_POINTS] for part in SEA.ship(spacing=900, step=119))
    track, local = dives(TRACK_POINTS)
    truth = SEA.anomaly(*(part[::50] for part in local))
    truth += model_gravity(track[0][::50], track[1][::50], -track[2][::50], model).gravity
    measured = anomaly + model_gravity(lon, lat, 0, model).gravity
    seabed = SEA.bathymetry(cell=460, half=100e3)
    parameters = {
        "INPUT": write_table(folder / "track.csv", lon=track[0], lat=track[1], depth=track[2]),
        "SURFACE": write_table(folder / "ship.csv", lon=lon, lat=lat, free_air=measured),
        "BATHYMETRY": write_raster(
            folder / "bed.tif", seabed.values, seabed.transform, "EPSG:4326"
        ),
        "MODEL": write_gfc(folder / "model.gfc", model),
        "REPORT": folder / "report.html",
    }
    allowed = 1000 * peer_seconds
    report("pyshtools, 1,000 points (from 20)", f"{allowed:.0f} s")
    outcomes, times = [], []

    def run():
        times.append(
            best_time(
                lambda: outcomes.append(run_algorithm("downwardcontinuation", **parameters)), 1
            )
        )

    for mode, driver in (("always", "numba"), ("off", "NumPy")):
        os.environ["ISOGAL_NUMBA"] = mode
        if driver == "numba":
            simulated_canyon()  # also compiles
        memory, seconds = peak_memory(run), times[-1]
        case = (
            f"{len(lon):,} ship points, degree 2190, RTM, {TRACK_POINTS:,} track points, {driver}"
        )
        measure = f"{seconds:.1f} s, {seconds / allowed:.2f} of pyshtools' time"
        report(case, measure, "at most 1", seconds <= allowed)
        report("Its memory", f"{memory:.0f} MB", "2000 MB", memory <= 2000)
    report("Its error", f"{rms(outcomes[0].column('dc_ref')[::50] - truth):.2f} mGal RMS")
    reading = best_time(lambda: read_gfc(parameters["MODEL"], Messages()), 1)
    report("Reading the model's file alone", f"{reading:.1f} s")
    summing = best_time(lambda: model_gravity(lon, lat, 0, model), 1)
    report("The model at every ship point", f"{summing:.1f} s")
    short, long = (
        best_time(lambda n=points: continue_to_track(dives(n)[0], (lon, lat, anomaly)), 1)
        for points in (TRACK_POINTS, 4 * TRACK_POINTS)
    )
    measure = f"{long / short:.1f} times {short:.1f} s"
    report("Collocation, four times the track", measure, "at most 4.8", long <= 4.8 * short)


def simulated_canyon():
    data = DATA / "auv-simulated"
    if not data.exists():
        return
    out = run_algorithm(
        "downwardcontinuation",
        INPUT=csv_layer(data / "truth.csv"),
        SURFACE=csv_layer(data / "ship.csv"),
        BATHYMETRY=data / "bathymetry.tif",
    )
    error = rms(out.column("dc_ref") - out.column("true_free_air"))
    ratio = error / rms(out.column("dc_sigma"))
    report("Simulated canyon, dc_ref", f"{error:.2f} mGal RMS", "0.7", error <= 0.7)
    report("Its error over dc_sigma", f"{ratio:.2f}", "0.3 to 2", 0.3 <= ratio <= 2)


SURVEYS = {  # the settings of the sea, the ship and the track
    "2,300 m deep, lines 2 km apart, noise 0.5 mGal": ({}, {}, {}),
    "120 m deep, lines 1 km apart": (
        {"seabed": 200, "burial": (500, 1500, 5000), "strength": 1, "half_width": 8e3},
        {"spacing": 1000, "step": 150},
        {"clearance": 80, "reach": 3e3},
    ),
    "4,800 m deep, across 180°": (
        {"seabed": 5000, "origin": (179.98, -62), "half_width": 30e3},
        {"spacing": 3000},
        {},
    ),
    "Lines 10 km apart": ({"half_width": 40e3}, {"spacing": 10e3}, {}),
    "Noise 3 mGal, at 80°": ({"origin": (10, 80)}, {"noise": 3}, {}),
    "Filtered noise 1 mGal, line biases 2 mGal": ({}, {"noise": 1, "filtered": 3e3, "bias": 2}, {}),
    "Ridges of 700 m": ({"relief": 700}, {"step": 600}, {}),
    "Ridges of 2,000 kg/m³ taken as 2,670": ({"relief": 700, "density": 2000}, {"step": 600}, {}),
    "Upward to 2,000 m": ({}, {}, {"clearance": 4500}),
}


def other_surveys():
    for name, (of_sea, of_ship, of_track) in SURVEYS.items():
        errors, ratios = [], []
        for seed in (11, 12, 13):
            sea = Sea(seed=seed, **of_sea)
            *track, truth = sea.track(**of_track)
            seabed = [sea.bathymetry()] if sea.relief else []
            result = continue_to_track(track, sea.ship(**of_ship), None, seabed)
            errors.append(rms(result.reference - truth))
            ratios.append(errors[-1] / rms(result.sigma))
        spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
        honest = min(ratios) >= 0.3 and max(ratios) <= 2
        report(name, f"{rms(errors):.2f} mGal RMS, {spread} times dc_sigma", "0.3 to 2", honest)


if __name__ == "__main__" and sys.argv[1:] == ["surveys"]:
    other_surveys()
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        generated = generated_model(2190, flattening_damps=True)
        paper_size(Path(name), generated, against_pyshtools(Path(name), generated))
