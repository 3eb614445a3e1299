"""The global model file, as a parameter and as coefficients."""

from __future__ import annotations

from typing import Any

from ...core.feedback import Messages, Progress
from ...core.formats.gfc import GravityModel, read_gfc
from ...core.tools import parameters as p
from ..framework.job import Job

WHERE_TO_GET = (
    "Models are free from ICGEM, the International Centre for Global Earth Models "
    '(icgem.gfz-potsdam.de): under "Static Models", take the .gfc or .zip of EGM2008 or a newer '
    "one. Isogal downloads nothing."
)


def model_parameter(optional: bool = False) -> Any:
    help = f"Spherical harmonic coefficients in a .gfc file, which may be zipped. {WHERE_TO_GET}"
    pattern = "ICGEM models (*.gfc *.zip *.gz)"
    return p.file("MODEL", "Global gravity model (.gfc)", help, pattern, optional)


def max_degree_parameter() -> Any:
    help = "The model resolves 20,000 km divided by this. Left blank: all that the file holds."
    return p.integer("MAX_DEGREE", "Highest degree of the model", help, None, 2)


def read_model(job: Job, progress: Progress) -> GravityModel:
    messages = Messages()
    degree = job.integer("MAX_DEGREE") if job.given("MAX_DEGREE") else None
    model = read_gfc(job.value("File", "MODEL"), messages, degree, progress)
    job.log(messages)
    return model
