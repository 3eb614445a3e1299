"""Gravity from a global model, at points."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...core.feedback import InputError
from ...core.marine.continuation.global_model import Functional, SynthesisSettings, model_gravity
from ...core.quantities.catalogue import GRAVITY_TERM, HEIGHT
from ...core.quantities.intake import measure
from ...core.quantities.names import HEIGHT_NAMES
from ...core.quantities.records import Record
from ...core.reductions.normal import ELLIPSOIDS
from ...core.tools import parameters as p
from ...core.tools.fields import find_field, measured
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.sinks import append_columns
from .chain_fields import range_of
from .depth_input import depth_parameters, read_depths, vertical_fields
from .model_input import WHERE_TO_GET, max_degree_parameter, model_parameter, read_model


class GlobalModel(Algorithm):
    key = "globalmodel"
    title = "Gravity from a global model"
    about = f"""Computes the gravity anomaly or disturbance of a global model, such as EGM2008, at
        points on land, in the air or under water.

        Adds the field ggm, in mGal. Use it as a regional field, or to check the level of a
        survey. Points with no height, depth or Z are taken at sea level.

        {WHERE_TO_GET}"""
    keywords = "EGM2008, EGM96, ICGEM, gfc, GGM, spherical harmonics, geopotential, regional field"
    writes: ClassVar = {
        "ggm": Record.of(GRAVITY_TERM, "gravity anomaly or disturbance of a global model")
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Points", "Where the model is wanted, in any CRS."),
            model_parameter(),
            p.field(
                "HEIGHT_FIELD",
                "Height (m)",
                """Height above the ellipsoid, negative below it. Height above sea level serves for
                most work. Left blank: the depth, else a field with a usual name, else Z.""",
            ),
            *depth_parameters(),
            p.choice(
                "QUANTITY",
                "Quantity",
                """The anomaly compares with free-air anomalies reduced with heights above sea
                level; the disturbance, with those reduced with ellipsoidal heights.""",
                ["Gravity anomaly", "Gravity disturbance"],
            ),
            p.integer(
                "MIN_DEGREE",
                "Lowest degree of the model",
                """0 gives the whole field, as ICGEM does. 2 leaves out the difference in mass
                between the model and the ellipsoid, a constant 0.14 mGal for GRS80.""",
                0,
            ),
            max_degree_parameter(),
            p.advanced(
                p.flag(
                    "SPHERICAL",
                    "Spherical approximation",
                    """On: the usual derivative along the radius, ICGEM's "_sa" quantities. Off: the
                    exact size of the gravity vector, which differs by about 0.1 mGal.""",
                    True,
                )
            ),
            p.advanced(
                p.choice(
                    "ELLIPSOID",
                    "Normal gravity",
                    "The ellipsoid whose field is subtracted from the model.",
                    [ellipsoid.name for ellipsoid in ELLIPSOIDS],
                )
            ),
            p.vector_output("Global model gravity", "The points, with the field ggm."),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        height_field, depth_field = vertical_fields(job, source)
        if height_field is None and depth_field is None:
            height_field = find_field(job, source, "HEIGHT_FIELD", HEIGHT_NAMES, "height", [HEIGHT])
        points = read_points(job, source, [height_field, depth_field], job.stage(0.0, 0.1))
        if height_field is not None:
            height = measured(job, points, height_field, HEIGHT)
        elif depth_field is not None or (job.choice("DEPTH_SIGN") and np.isfinite(points.z).any()):
            height = -read_depths(job, points, depth_field)
        elif np.isfinite(points.z).any():
            job.note("The heights were taken from the points' Z.")
            with job.logging() as messages:
                height = measure(points.z, HEIGHT, "Z", messages)
        else:
            job.note("The points have no height or depth: the model was computed at sea level.")
            height = np.zeros(len(points))
        if np.isnan(height).all():
            raise InputError("No point has a usable height. Choose a field of heights in metres.")
        longitude, latitude = points.lonlat()
        settings = SynthesisSettings(
            Functional(job.choice("QUANTITY")),
            job.integer("MIN_DEGREE"),
            spherical=job.flag("SPHERICAL"),
            ellipsoid=ELLIPSOIDS[job.choice("ELLIPSOID")],
        )
        model = read_model(job, job.stage(0.1, 0.5))
        result = model_gravity(longitude, latitude, height, model, settings, job.stage(0.5, 0.9))
        job.log(result.messages)
        style = GraduatedStyle("ggm", "mGal")
        append_columns(job, points, {"ggm": result.gravity}, style, progress=job.stage(0.9, 1.0))
        job.conclude(range_of("The model's gravity", result.gravity))


ALGORITHMS = (GlobalModel,)
