"""The two simulated test models of Alvandi et al. (2025), Tables 1 and 2."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..forward.prisms import Prism, PrismSettings, outline, prism_grid
from ..geodesy import Projection
from ..grid import Frame, Grid

MODEL_CRS = "EPSG:32631"
"""The models have no place on Earth. They are put on this UTM zone's central meridian."""

_WEST, _SOUTH = 375_000.0, 100_000.0


@dataclass(frozen=True)
class PrismModel:
    title: str
    magnetic: bool
    prisms: tuple[Prism, ...]

    @property
    def unit(self) -> str:
        return "nT" if self.magnetic else "mGal"

    @property
    def names(self) -> list[str]:
        """The paper's labels of the prisms."""
        return [f"{'M' if self.magnetic else 'G'}{i + 1}" for i in range(len(self.prisms))]

    def frame(self, projection: Projection | None = None) -> Frame:
        """251 × 251 cells of 1 km. `projection` is that of `MODEL_CRS`, if any."""
        return Frame((251, 251), (_WEST - 500, 1e3, 0.0, _SOUTH + 250_500, 0.0, -1e3), projection)

    def grid(
        self,
        projection: Projection | None = None,
        settings: PrismSettings = PrismSettings(),  # noqa: B008
    ) -> Grid:
        """The anomaly; by default without noise and at the pole."""
        settings = replace(settings, magnetic=self.magnetic)
        return prism_grid(self.prisms, self.frame(projection), settings)

    def outlines(self) -> list[np.ndarray]:
        """For each prism a closed ring of (x, y)."""
        return [outline(prism, self.frame()) for prism in self.prisms]


def _prisms(*rows: tuple[float, ...]) -> tuple[Prism, ...]:
    """From rows of x, y, width, length, top and bottom in km, then contrast and strike."""
    return tuple(
        Prism(_WEST + 1e3 * x, _SOUTH + 1e3 * y, 1e3 * w, 1e3 * n, 1e3 * top, 1e3 * bottom, *rest)
        for x, y, w, n, top, bottom, *rest in rows
    )


GRAVITY_MODEL = PrismModel(
    "Gravity model, four prisms",
    False,
    _prisms(
        (50, 50, 50, 50, 4, 5.5, 500.0, 0.0),
        (125, 125, 80, 80, 3, 4, -800.0, 0.0),
        (200, 200, 50, 50, 1, 2.5, 500.0, 0.0),
        (125, 125, 30, 30, 2, 2.5, 800.0, 90.0),
    ),
)
MAGNETIC_MODEL = PrismModel(
    "Magnetic model, ten prisms",
    True,
    _prisms(
        (50, 50, 70, 8, 3, 8, -1.35, -45.0),
        (100, 35, 21, 41, 5, 8, 1.30, 90.0),
        (150, 55, 18, 55, 5, 8.5, -1.25, 0.0),
        (60, 140, 31, 31, 3, 8, -1.40, 45.0),
        (60, 140, 100, 90, 5, 11, 1.30, 0.0),
        (100, 220, 120, 8, 3, 9.5, -1.30, 15.0),
        (150, 150, 10, 10, 4, 7, -1.25, 0.0),
        (150, 150, 31, 29, 4, 10, -1.45, 0.0),
        (220, 120, 8, 150, 3, 7.5, 1.25, 0.0),
        (220, 120, 45, 220, 4, 9, -1.30, 0.0),
    ),
)
MODELS = (GRAVITY_MODEL, MAGNETIC_MODEL)
