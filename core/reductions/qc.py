"""Quality control: which stations are suspect, and why. A suspect station is still computed."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import Messages, Progress, counted, silent
from ..geodesy import geocentric
from ..quantities.catalogue import LABEL
from ..quantities.records import Record
from ..terrain.quality.offsets import FIT
from .outliers import distance_if_far, excess_if_unlike

QC_RECORD = Record.of(LABEL, "why the row is suspect; NULL where it is sound")
_OFF_DEM = "far off the DEM"


class Suspects:
    """Collects reasons, row by row, for the field `qc` and for the one warning that counts them.

    Parameters
    ----------
    count
        The number of rows.
    noun
        What a row is, for the warning.
    """

    def __init__(self, count: int, noun: str = "station") -> None:
        self.noun = noun
        self.text = np.full(count, None, object)  # the field qc: None where the row is sound
        self.counts: dict[str, int] = {}

    @property
    def rows(self) -> np.ndarray:
        """Whether each row has a reason."""
        return self.text.astype(bool)

    def flag(
        self, rows: ArrayLike, reason: str, sizes: ArrayLike | None = None, form: str = "{:g}"
    ) -> None:
        """Give a reason to the rows that are true.

        `reason` reads well after a count, as in "2 far off the DEM". `sizes`, one for every row,
        are added in brackets, through `form`.
        """
        chosen = np.flatnonzero(rows)
        details = None if sizes is None else np.asarray(sizes)
        for row in chosen:
            text = reason if details is None else f"{reason} ({form.format(details[row])})"
            self.text[row] = f"{self.text[row]}; {text}" if self.text[row] else text
        if chosen.size:
            self.counts[reason] = self.counts.get(reason, 0) + chosen.size

    def check_positions(self, longitude: ArrayLike, latitude: ArrayLike) -> None:
        """Flag the few stations that lie far from all the rest. Positions are in degrees."""
        distance = distance_if_far(geocentric(longitude, latitude))
        self.flag(np.isfinite(distance), "far from the survey", distance / 1000, "{:.0f} km")

    def check_dem(self, off_dem: ArrayLike, dem_dz: ArrayLike) -> None:
        """Flag the stations of `TerrainCorrection.off_dem`, with their offsets in metres."""
        self.flag(off_dem, _OFF_DEM, dem_dz, "{:+.0f} m")

    def check_anomalies(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        anomaly: ArrayLike,
        progress: Progress = silent,
    ) -> None:
        """Flag the Bouguer anomalies, in mGal, that their neighbours contradict."""
        excess = excess_if_unlike(longitude, latitude, anomaly, progress)
        reason = "unlike the neighbours in anomaly"
        self.flag(np.isfinite(excess), reason, excess, "{:+.1f} mGal")

    def summary(self) -> str:
        """The reasons, each with its count."""
        return ", ".join(f"{number:,} {reason}" for reason, number in self.counts.items())

    def warn(self, messages: Messages, field: str = "qc") -> None:
        """Add the one warning, if any row is suspect. `field` is where the reasons are written."""
        if not self.counts:
            return
        number = int(self.rows.sum())
        where = f', in the field "{field}"' if field else ""
        aloft = f' For stations in the air or in a mine, set {FIT} to "Leave both".'
        messages.warn(
            f"{counted(number, self.noun)} flagged as suspect{where}: {self.summary()}. Check "
            f"{'it' if number == 1 else 'them'} against the field notes before you use the result."
            + (aloft if _OFF_DEM in self.counts else "")
        )
