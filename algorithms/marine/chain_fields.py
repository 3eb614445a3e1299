"""The fields that one step of the AUV chain hands to the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputString

from ...core.feedback import counted
from ...core.quantities.catalogue import FREE_AIR, POTENTIAL_FIELDS
from ...core.quantities.names import FREE_AIR_NAMES, free_name
from ...core.quantities.records import Record
from ...core.tools.fields import find_field
from ..framework.job import Job

Published = Mapping[str, str]
"""Outputs that tell a model the name that a new field got: by output, the name it was to have."""


def name_outputs(published: Published) -> list[Any]:
    return [
        QgsProcessingOutputString(output, f"The name given to the field {field}")
        for output, field in published.items()
    ]


def publish_names(job: Job, published: Published) -> None:
    job.results.update({output: job.written_as[field] for output, field in published.items()})


def newest_written(
    job: Job,
    source: Any,
    parameter: str,
    written: Sequence[str],
    role: str,
    fits: Callable[[Record], bool],
) -> str | None:
    """The user's field, else the newest whose record `fits`, else the last with a `written` name.

    A step that is run again numbers its field, as in fa_corr_2, which counts as that name.
    """
    if job.given(parameter):
        return find_field(job, source, parameter, (), role)
    found = None
    for name, record in source.records.items():
        if fits(record) and not record.settings.get("empty"):
            found = name
    if found is None:
        names = source.fields().names()
        for index, name in enumerate(names):
            if name not in source.records and any(
                name.lower() == free_name(wanted, names[:index]) for wanted in written
            ):
                found = name
    if found is not None:
        job.guess(found, role)
        job.chosen[parameter] = found
    return found


def _is_corrected(record: Record) -> bool:
    adjusted = "temperature_gradient" in record.settings or record.step == "levellines"
    return adjusted and record.holds(*POTENTIAL_FIELDS)


def uncorrected_field(job: Job, source: Any, role: str) -> str | None:
    """ANOMALY_FIELD: the free-air anomaly before any temperature correction or levelling."""

    def fits(record: Record) -> bool:
        return record.holds(FREE_AIR) and not _is_corrected(record)

    return newest_written(job, source, "ANOMALY_FIELD", ["free_air"], role, fits) or find_field(
        job, source, "ANOMALY_FIELD", FREE_AIR_NAMES, role
    )


def corrected_field(job: Job, source: Any) -> str | None:
    written = ["fa_corr", "levelled"]
    return newest_written(
        job, source, "CORRECTED_FIELD", written, "corrected anomaly", _is_corrected
    )


def range_of(subject: str, values: np.ndarray) -> str:
    """The line that ends a step's log."""
    known = values[np.isfinite(values)]
    if not known.size:
        return f"{subject} is NULL at every point."
    count = counted(known.size, "point")
    return f"{subject} runs from {known.min():,.1f} to {known.max():,.1f} mGal at {count}."
