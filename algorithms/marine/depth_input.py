"""The depth of points, from a field or from Z, with either sign."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.feedback import InputError
from ...core.marine.underwater import DepthSign, as_depths
from ...core.quantities.catalogue import DEPTH, HEIGHT
from ...core.quantities.names import DEPTH_NAMES, best_columns, plain_name
from ...core.tools import parameters as p
from ...core.tools.fields import existing_field, find_field, measured
from ...core.tools.points import Points
from ..framework.job import Job
from .chain_fields import newest_written

_OWN_DEPTH = "g_depth"  # as "Gravity from AUV records" has corrected it


def depth_parameters() -> list[Any]:
    """DEPTH_FIELD and DEPTH_SIGN."""
    return [
        p.field(
            "DEPTH_FIELD",
            "Depth (m)",
            """The depth of each point below sea level, not that of the seabed. Negative heights
            are recognised. Left blank: a field with a usual name such as "depth", else Z.""",
        ),
        p.advanced(
            p.choice(
                "DEPTH_SIGN",
                "Sign of the depths",
                """Automatic takes the points to be under water, whichever sign they have. Choose
                the sign yourself for points in the air.""",
                ["Automatic", "Depths: positive down", "Heights: positive up"],
            )
        ),
    ]


def depth_field(job: Job, source: Any) -> str | None:
    """The field to pass to `read_points`, or None where Z holds the depths."""
    field = _written(job, source) or find_field(job, source, "DEPTH_FIELD", DEPTH_NAMES, "depth")
    if field is None and not QgsWkbTypes.hasZ(source.wkbType()):
        raise InputError(
            "No field has a usual name for the depth, and the points have no Z. Choose one of "
            f"the fields: {', '.join(source.fields().names()) or 'there are none'}."
        )
    return field


def _written(job: Job, source: Any) -> str | None:
    return newest_written(
        job, source, "DEPTH_FIELD", [_OWN_DEPTH], "depth", lambda record: record.holds(DEPTH)
    )


def vertical_fields(job: Job, source: Any) -> tuple[str | None, str | None]:
    """For points that may be in the air: the HEIGHT_FIELD that was chosen, or a field of depths.

    A field named "z" may be either, so it is left to the caller.
    """
    if not job.given("HEIGHT_FIELD"):
        field = _written(job, source)
        named = best_columns(source.fields().names(), DEPTH_NAMES)
        if field is None and any(plain_name(name) != "z" for name in named):
            field = find_field(job, source, "DEPTH_FIELD", DEPTH_NAMES, "depth")
        return None, field
    if job.given("DEPTH_FIELD"):
        raise InputError("Both a height and a depth field were chosen. Clear one of them.")
    return existing_field(source, job.text("HEIGHT_FIELD")), None


def read_depths(job: Job, points: Points, field: str | None) -> np.ndarray:
    """Metres below sea level, NaN where unknown. The caller counts those rows."""
    has_sign = job.algorithm.parameterDefinition("DEPTH_SIGN") is not None
    sign = DepthSign(job.choice("DEPTH_SIGN") if has_sign else 0)
    if field is not None and field.startswith(_OWN_DEPTH):
        sign = DepthSign.DOWN  # whatever sign the records had
    quantity = HEIGHT if sign == DepthSign.UP else DEPTH
    values = points.z if field is None else measured(job, points, field, quantity)
    if not np.isfinite(values).any():
        holder = "Z" if field is None else f'The field "{field}"'
        raise InputError(f"{holder} holds no numbers. Choose the field that holds the depth.")
    if field is None:
        job.note("The depths were taken from the points' Z.")
        if not np.nan_to_num(values).any():
            job.warn("Z is 0 at every point. If they are under water, choose the depth field.")
    with job.logging() as messages:
        return as_depths(values, messages, sign)
