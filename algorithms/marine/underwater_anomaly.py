"""Free-air anomaly under water."""

from __future__ import annotations

from typing import Any, ClassVar

from ...core.marine.underwater import underwater_anomaly
from ...core.quantities.catalogue import FREE_AIR, GRAVITY, NORMAL_GRAVITY
from ...core.quantities.names import GRAVITY_NAMES
from ...core.quantities.records import Record
from ...core.reductions.normal import ELLIPSOIDS
from ...core.tools import parameters as p
from ...core.tools.fields import measured, require_field
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.sinks import append_columns
from .chain_fields import name_outputs, publish_names, range_of
from .depth_input import depth_field, depth_parameters, read_depths

_PUBLISHED = {"ANOMALY_NAME": "free_air"}


class UnderwaterAnomalyAlgorithm(Algorithm):
    key = "underwateranomaly"
    title = "Free-air anomaly under water"
    about = """Turns gravity measured under water, by an AUV or on the seabed, into a free-air
        anomaly at the depth of the measurement.

        Adds normal_g, normal gravity at that depth with the water above allowed for, and
        free_air, the measured gravity minus normal_g. Both are in mGal.

        To compare it with ship data, use "Ship gravity continued to a track".
        """
    keywords = "AUV, seabed, seafloor, marine, normal gravity, free air, depth, water column"
    writes: ClassVar = {
        "normal_g": Record.of(NORMAL_GRAVITY, "normal gravity at depth, under the water above"),
        "free_air": Record.of(FREE_AIR, "free-air anomaly at the depth of the measurement"),
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Underwater points", "Points with gravity and a depth, in any CRS."),
            p.field(
                "GRAVITY_FIELD",
                "Gravity (mGal)",
                """Absolute gravity, about 980,000 mGal. Left blank: a field with a usual name such
                as "gravity".""",
            ),
            *depth_parameters(),
            p.advanced(p.water_density()),
            p.advanced(
                p.choice(
                    "ELLIPSOID",
                    "Normal gravity",
                    "Use the formula that the data you will compare with were reduced with.",
                    [ellipsoid.name for ellipsoid in ELLIPSOIDS],
                )
            ),
            p.vector_output("Underwater anomaly", "The points, with normal_g and free_air."),
            *name_outputs(_PUBLISHED),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        gravity = require_field(job, source, "GRAVITY_FIELD", GRAVITY_NAMES, "gravity", [GRAVITY])
        depth = depth_field(job, source)
        points = read_points(job, source, [gravity, depth], job.stage(0.0, 0.4))
        result = underwater_anomaly(
            points.lonlat()[1],
            read_depths(job, points, depth),
            measured(job, points, gravity, GRAVITY),
            job.number("WATER_DENSITY"),
            ELLIPSOIDS[job.choice("ELLIPSOID")],
        )
        job.log(result.messages)
        columns = {"normal_g": result.normal_g, "free_air": result.free_air}
        style = GraduatedStyle("free_air", "mGal")
        append_columns(job, points, columns, style, progress=job.stage(0.4, 1.0))
        publish_names(job, _PUBLISHED)
        job.conclude(range_of("The free-air anomaly", result.free_air))


ALGORITHMS = (UnderwaterAnomalyAlgorithm,)
