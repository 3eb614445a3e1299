"""The table of edge filters, and `edge_map`, which applies one to a grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Grid
from ..quantities.catalogue import EDGE_MAP
from ..quantities.records import Record
from . import formulas as f
from .contents import per_metre
from .derivatives import DEFAULTS, Derivatives, EdgeSettings
from .spectrum import Result

__all__ = ["FILTERS", "EdgeSettings", "Filter", "edge_map", "edge_maps"]


@dataclass(frozen=True)
class Filter:
    key: str
    label: str  # short, for a band or a panel
    title: str
    about: str
    edge: str  # what marks an edge
    unit: str  # "per m" is the grid's own unit per metre
    formula: Callable[[Derivatives], np.ndarray]
    quiet: Callable[[Derivatives], np.ndarray]  # the cells whose value noise explains
    background: float | None = 0.0  # their value; None: that of a much smoother grid
    limits: tuple[float, float] | None = None
    diverging: bool = False  # the sign matters
    levelled: bool = False  # it would turn even the rounding of floats into full-size ridges
    m_help: str = ""  # what M does, where the filter has one
    m_default: float | None = None

    def record(self, field: Record, settings: EdgeSettings) -> Record:
        """The record of this filter's map of a field."""
        order = {"thg": 1, "analyticsignal": 1, "ithg": 2}.get(self.key)
        unit = per_metre(field.unit, order) if order else self.unit
        upward = field.settings.get("upward", 0.0) + settings.upward
        return field.derived(EDGE_MAP, self.label, unit, filter=self.key, upward=upward)


FILTERS = {
    entry.key: entry
    for entry in (
        Filter(
            "thg",
            "THG",
            "THG: total horizontal gradient",
            "The steepness of the field (Cordell and Grauch 1985). Robust against noise, but "
            "deep or weak bodies are faint beside shallow ones.",
            "a maximum",
            "per m",
            f.thg,
            f.no_gradient,
        ),
        Filter(
            "tilt",
            "Tilt",
            "TDR: tilt angle",
            "The angle between the field's gradient and the horizontal (Miller and Singh 1994). "
            "It is positive over a dense or magnetic body, and shows deep and shallow ones alike.",
            "a zero crossing",
            "rad",
            f.tilt,
            f.no_signal,
            background=None,
            limits=(-pi / 2, pi / 2),
            diverging=True,
        ),
        Filter(
            "thgta",
            "THGTA",
            "THGTA: horizontal gradient of the tilt",
            "The steepness of the tilt angle (Verduzco et al. 2004). Sharp over shallow bodies, "
            "faint over deep ones, and sensitive to noise.",
            "a maximum",
            "rad/m",
            f.thgta,
            f.no_contrast,
        ),
        Filter(
            "tdx",
            "TDX",
            "TDX: normalised horizontal gradient",
            "The horizontal gradient against the size of the vertical one (Cooper and Cowan "
            "2006). It shows all depths alike, with false edges between bodies of opposite sign.",
            "a maximum, near π/2",
            "rad",
            f.tdx,
            f.no_contrast,
            limits=(0.0, pi / 2),
        ),
        Filter(
            "hta",
            "HTA",
            "HTA: hyperbolic tilt angle",
            "The real part of the inverse hyperbolic tangent of the vertical gradient over the "
            "horizontal one (Cooper and Cowan 2006). It peaks where the tilt is 45°.",
            "a maximum just inside a dense or magnetic body, with a minimum just outside",
            "rad",
            f.hta,
            f.no_contrast,
            diverging=True,
        ),
        Filter(
            "ithg",
            "ITHG",
            "ITHG: horizontal gradient of the vertical derivative",
            "The steepness of the vertical derivative (Tatchum et al. 2011). Sharper than THG, "
            "and favours shallow bodies even more.",
            "a maximum",
            "per m²",
            f.ithg,
            f.no_curvature,
        ),
        Filter(
            "tathg",
            "TATHG",
            "TATHG: tilt of the horizontal gradient",
            "The tilt angle of the total horizontal gradient (Ferreira et al. 2013). It shows all "
            "depths alike with few false edges, as broad ridges.",
            "a maximum, near π/2",
            "rad",
            f.tathg,
            f.no_thg_ridge,
            background=-pi / 2,
            limits=(-pi / 2, pi / 2),
            levelled=True,
        ),
        Filter(
            "thgmth",
            "THGMTH",
            "THGMTH: gradient of the modified hyperbolic tangent",
            "The steepness of a hyperbolic tangent of the second vertical derivative (Ibraheem "
            "et al. 2023). Very sharp, and very sensitive to noise.",
            "a maximum",
            "per m",
            f.thgmth,
            f.no_contrast,
            levelled=True,
            m_help="A larger M gives sharper ridges and more false ones. Its effect depends on "
            "the grid's unit, with distances in metres. Left blank, it is fitted to the grid, and "
            "the log gives its value.",
        ),
        Filter(
            "gf",
            "GF",
            "GF: Gudermannian function",
            "The Gudermannian function of third derivatives of the field (Alvandi et al. 2023). "
            "Very sharp, and sensitive to noise.",
            "a maximum, near π/2",
            "rad",
            f.gf,
            f.no_hhg_ridge,
            background=-pi / 2,
            limits=(-pi / 2, pi / 2),
            levelled=True,
            m_help="From 0.5 to 8. A larger M gives thinner ridges and fewer false ones, and "
            "loses faint edges.",
            m_default=f.GF_M,
        ),
        Filter(
            "mgthg",
            "MGTHG",
            "MGTHG: modified Gudermannian edge map",
            "Thin, equally strong ridges over the edges of deep and shallow bodies, with few "
            "false ones (Alvandi et al. 2025). The filter to try first.",
            "a maximum, above 0.5",
            "",
            f.mgthg,
            f.no_thg_ridge,
            background=-1.0,
            limits=(-1.0, 1.0),
            levelled=True,
        ),
        Filter(
            "analyticsignal",
            "Analytic signal",
            "AS: analytic signal",
            "The size of the field's whole gradient (Roest et al. 1992). It depends little on the "
            "direction of magnetisation, so it suits low latitudes and remanent bodies.",
            "a maximum",
            "per m",
            f.analytic_signal,
            f.no_signal,
        ),
    )
}


def edge_map(
    grid: Grid, key: str, settings: EdgeSettings = DEFAULTS, progress: Progress = silent
) -> Result:
    """An edge filter of a grid.

    Parameters
    ----------
    grid
        A gravity anomaly, or a magnetic one that is reduced to the pole.
    key
        One of `FILTERS`, such as "mgthg" or "tilt". `formulas` has their equations and sources.
    settings
        How the derivatives are taken, and whether noise is suppressed.

    Returns
    -------
    Result
        With the grid's no-data. Angles are radians, and gradients are per ground metre.
    """
    messages = Messages()
    (result,) = edge_maps(grid, [(key, settings.m)], settings, messages, progress)
    return Result(result, messages)


def edge_maps(
    grid: Grid,
    wanted: Sequence[tuple[str, float | None]],
    settings: EdgeSettings,
    messages: Messages,
    progress: Progress = silent,
) -> Iterator[Grid]:
    """Several edge filters of one grid, which share their derivatives.

    Parameters
    ----------
    grid, settings
        As for `edge_map`.
    wanted
        Each filter's key, and its M or None.
    messages
        Receives the notes and warnings.

    Returns
    -------
    Iterator[Grid]
        In the order of `wanted`. Each is computed when it is asked for.
    """
    for key, _ in wanted:
        if key not in FILTERS:
            raise InputError(f'There is no filter "{key}". Choose one of: {", ".join(FILTERS)}.')
    d = Derivatives(grid, settings, messages, stage(progress, 0, 0.3))
    for index, (key, m) in enumerate(wanted):
        d.report_to(stage(progress, *(0.3 + 0.7 * i / len(wanted) for i in (index, index + 1))))
        d.m = m
        if key in (
            "tilt",
            "analyticsignal",
            "ithg",
        ):  # their values are read, not just their ridges
            d.note_damping()
        yield d.surface.blanked(_applied(FILTERS[key], d))
    progress(1.0)


def _applied(entry: Filter, d: Derivatives) -> np.ndarray:
    values = entry.formula(d)
    if entry.levelled or d.noise > 0:
        quiet = entry.quiet(d)
        if d.noise > 0:
            quiet = d.without_specks(quiet)
        if entry.background is not None:
            values[quiet] = entry.background
        elif quiet.any():  # any fixed tilt would draw a zero crossing round the quiet cells
            values[quiet] = entry.formula(d.smoothed(4 * max(d.smoothing, 1)))[quiet]
    return values
