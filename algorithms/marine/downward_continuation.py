"""Ship gravity continued to the depth of a track."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...core.marine.continuation.remove_restore import ContinuationSettings, continue_to_track
from ...core.marine.underwater import DepthSign, as_depths
from ...core.quantities import catalogue as q
from ...core.quantities.names import FREE_AIR_NAMES, find_column
from ...core.quantities.records import Record
from ...core.terrain.dem import in_metres
from ...core.tools import parameters as p
from ...core.tools.fields import measured, require_field
from ...core.tools.points import Points
from ...ui.reports.continuation import continuation_report
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.rasters import LayerRaster
from ..layers.sinks import append_columns
from .chain_fields import name_outputs, publish_names, range_of
from .depth_input import depth_field, depth_parameters, read_depths, vertical_fields
from .model_input import max_degree_parameter, model_parameter, read_model

_PUBLISHED = {"REFERENCE_NAME": "dc_ref"}
_FITTED = "Left blank: fitted to the ship data."


class DownwardContinuation(Algorithm):
    key = "downwardcontinuation"
    title = "Ship gravity continued to a track"
    about = """Predicts the free-air anomaly along an AUV track, at each point's own depth, from
        ship gravity at the surface: a reference to calibrate and check the AUV against.

        The global model and the pull of the seabed's relief are removed from the ship data. What
        is left is continued by least-squares collocation, and both are put back at depth. Both are
        optional, but near the seabed the bathymetry matters: no ship sees the detail that it adds.

        Adds dc_ref, the anomaly; dc_sigma, its standard error; and dc_ggm and dc_rtm, the parts
        that come from the model and the relief. All are in mGal.

        Ship data should reach 10 km or more beyond the track. To continue upward, choose a height
        field under the advanced parameters."""
    keywords = (
        "AUV, ship, marine, collocation, LSC, kriging, remove compute restore, RTM, Forsberg, "
        "downward continuation, upward continuation, reference, GRAVSOFT"
    )
    writes: ClassVar = {
        "dc_ref": Record.of(q.REFERENCE_ANOMALY, "ship gravity continued to the point's depth"),
        "dc_sigma": Record.of(
            q.STANDARD_ERROR, "standard error of dc_ref", "mGal", of=q.REFERENCE_ANOMALY.key
        ),
        "dc_ggm": Record.of(q.GRAVITY_TERM, "the global model's part of dc_ref"),
        "dc_rtm": Record.of(q.GRAVITY_TERM, "the residual terrain's part of dc_ref"),
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Track", "The points at which the anomaly is wanted, in any CRS."),
            *depth_parameters(),
            p.layer(
                "SURFACE",
                "Ship points",
                """Free-air anomalies at sea level. Keep them in the order sailed: offsets between
                lines are then allowed for.""",
            ),
            p.field(
                "ANOMALY_FIELD",
                "Ship's free-air anomaly (mGal)",
                'Left blank: a field with a usual name such as "free_air" or "faa".',
                parent="SURFACE",
            ),
            p.raster(
                "BATHYMETRY",
                "Bathymetry",
                """Heights of the seabed, negative at sea, under the track and the ship points
                around it. Positive depths, and a unit that the band states, are recognised.""",
                optional=True,
            ),
            model_parameter(optional=True),
            p.density(),
            *map(p.advanced, self._rarely_used()),
            p.vector_output("Reference gravity", "The track, with dc_ref and its parts."),
            p.report_output(
                "Continuation report", "Each removal step, the covariance and a cross-validation."
            ),
            *name_outputs(_PUBLISHED),
        ]

    def _rarely_used(self) -> list[Any]:
        return [
            p.field(
                "HEIGHT_FIELD",
                "Height, in place of a depth (m)",
                "Height above sea level, to continue upward. Negative under water.",
            ),
            p.raster(
                "REGIONAL_BATHYMETRY",
                "Regional bathymetry",
                "A coarser, wider grid, used where the bathymetry has no data.",
                optional=True,
            ),
            p.water_density(),
            max_degree_parameter(),
            p.number(
                "SMOOTHING",
                "Smoothing of the seabed (m)",
                """Relief narrower than this is removed and restored. Left blank: 20,000 km divided
                by the model's degree, or 9 km with no model.""",
                None,
                0,
            ),
            p.number(
                "RADIUS",
                "Radius of the terrain effect (m)",
                "Left blank: three times the smoothing, from 30 to 200 km.",
                None,
                0,
            ),
            p.number(
                "C0", "Covariance: C0 (mGal²)", f"The residual's variance. {_FITTED}", None, 0
            ),
            p.number(
                "D",
                "Covariance: D (m)",
                f"""About twice the depth of the shallowest sources. It must exceed twice the
                track's greatest depth. {_FITTED}""",
                None,
                0,
            ),
            p.number("T", "Covariance: T (m)", f"Limits the long wavelengths. {_FITTED}", None, 0),
            p.number(
                "NOISE",
                "Noise of the ship data (mGal)",
                """The standard error of one ship point, taken as independent of the others. Left
                blank: fitted, together with the errors that a line's points share.""",
                None,
                0,
            ),
        ]

    def execute(self, job: Job) -> None:
        surface = job.source("SURFACE")
        anomaly = require_field(
            job, surface, "ANOMALY_FIELD", FREE_AIR_NAMES, "ship's anomaly", [q.FREE_AIR]
        )
        track, depth = _read_track(job)
        if job.same_layer("INPUT", "SURFACE") and np.any(depth > 0):
            job.warn(  # the dialog opens with the active layer in both boxes
                f'"{job.label("SURFACE")}" is the track itself, so its values were taken as '
                "measured at sea level. Choose the ship's layer, unless that is what you mean."
            )
        ship = read_points(job, surface, [anomaly], job.stage(0.03, 0.1))
        grids = []
        for name in filter(job.given, ("BATHYMETRY", "REGIONAL_BATHYMETRY")):
            raster = LayerRaster(job, name, stations=track.projection)
            with job.logging() as messages:
                grids.append(in_metres(raster, False, raster.name, messages, raster.unit))
        settings = ContinuationSettings(
            job.number("DENSITY"),
            job.number("WATER_DENSITY"),
            *map(job.optional_number, ("SMOOTHING", "RADIUS", "C0", "D", "T", "NOISE")),
        )
        longitude, latitude = track.lonlat()
        result = continue_to_track(
            (longitude, latitude, depth),
            (*ship.lonlat(), measured(job, ship, anomaly, q.FREE_AIR)),
            read_model(job, job.stage(0.1, 0.25)) if job.given("MODEL") else None,
            grids,
            settings,
            job.stage(0.25, 0.9),
        )
        job.log(result.messages)
        if job.given("REPORT"):
            result.messages.extend(job.messages)
            job.write_report(continuation_report(result, longitude, latitude, job.stage(0.9, 0.93)))
        columns = {
            "dc_ref": result.reference,
            "dc_sigma": result.sigma,
            "dc_ggm": result.model,
            "dc_rtm": result.terrain,
        }
        style = GraduatedStyle("dc_ref", "mGal")
        append_columns(job, track, columns, style, progress=job.stage(0.93, 1.0))
        publish_names(job, _PUBLISHED)
        job.conclude(range_of("The reference anomaly", result.reference))


def _read_track(job: Job) -> tuple[Points, np.ndarray]:
    """The track and its depths, which are negative in the air."""
    source = job.source("INPUT")
    height, field = vertical_fields(job, source)
    if height is None and field is None:
        # Not "altitude": an AUV's is its height above the seabed.
        height = find_column(source.fields().names(), ("height", "elevation", "elev"), "height")
        if height is None:
            field = depth_field(job, source)
        else:
            job.guess(height, "height above sea level")
    track = read_points(job, source, [height, field], job.stage(0.0, 0.03))
    if height is not None:
        heights = measured(job, track, height, q.HEIGHT)
        with job.logging() as messages:
            return track, as_depths(heights, messages, DepthSign.UP)
    depth = read_depths(job, track, field)
    named_z = field is None or field.lower() == "z"
    if named_z and not job.choice("DEPTH_SIGN") and _is_positive(track, field):
        job.warn(
            "Z is positive, and was read as a depth. For points in the air, set "
            f'"{job.label("DEPTH_SIGN")}" to heights.'
        )
    return track, depth


def _is_positive(track: Points, field: str | None) -> bool:
    return bool(np.nanmedian(track.z if field is None else track.numbers(field)) > 0)


ALGORITHMS = (DownwardContinuation,)
