"""The CRS of an imported file: the user's, else the file's own."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...core.feedback import InputError
from ..framework.job import Job


def given_crs(job: Job) -> Any:
    """The CRS parameter, or None where it is blank."""
    crs = job.value("Crs", "CRS")
    if crs.isValid():
        return crs
    if isinstance(typed := job.parameters.get("CRS"), str) and typed.strip():
        raise InputError(f'The CRS "{typed}" is unknown. Give one such as EPSG:32631.')
    return None


def file_crs(job: Job, definition: str) -> Any:
    """The CRS that a file gives as an EPSG code, a PROJ string or WKT; None if it gives none."""
    if not definition:
        return None
    crs = QgsCoordinateReferenceSystem()
    if not crs.createFromUserInput(definition) or not crs.isValid():
        job.warn("The CRS that comes with the file cannot be read.")
        return None
    job.chosen["CRS"] = crs.authid() or crs.toProj()
    job.note(f"The file's CRS is {job.chosen['CRS']}.")
    return crs
