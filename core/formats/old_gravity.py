"""Bringing a cruise's gravity from older datums and formulas to IGSN71 and GRS80."""

from __future__ import annotations

import numpy as np

from ..feedback import Messages
from ..reductions.normal import normal_gravity

POTSDAM_EXCESS = 14.0  # mGal by which values tied to Potsdam exceed those on IGSN71
_POTSDAM, _LOCAL, _GRS80 = "2", "1", "4"  # MGD77's codes
_FORMULAS = {
    # MGD77's code: the name, mGal at the equator, and the factors of sin²φ and of sin²2φ
    "1": ("Heiskanen's formula of 1924", 978_052.0, 0.005285, 7.0e-6),
    "2": ("the International Formula of 1930", 978_049.0, 0.0052884, 5.9e-6),
    "3": ("the formula of 1967", 978_031.846, 0.0053024, 5.8e-6),
}
_ROUNDING = 0.25  # mGal: the records have tenths, and the formulas have short forms


def convert_old_gravity(
    columns: dict[str, np.ndarray], codes: tuple[str, str], messages: Messages
) -> None:
    """Convert "gravity" and "free_air", and keep the file's values as "grav_file" and "fa_file".

    `codes` are the header's, of the formula and of the reference system. Records that hold both
    gravity and the anomaly show which formula was used, and they go before the header.
    """
    stated, system = codes
    gravity, free_air = columns["gravity"], columns["free_air"]
    if not (np.isfinite(gravity).any() or np.isfinite(free_air).any()):
        return
    position = columns["lon"], columns["lat"]
    formula = _formula_used(gravity - free_air, position)
    if not formula and stated == "1":  # its term in longitude is quoted in more than one form
        messages.warn(
            f"The anomaly was reduced with {_FORMULAS[stated][0]}, which the records do not "
            "confirm, so it was not converted to GRS80. Its level may be 20 mGal off or more."
        )
    elif not formula:
        formula = stated
    if stated in (*_FORMULAS, _GRS80) and formula not in (stated, ""):
        messages.warn(
            "The header names another normal gravity formula than the records were reduced with. "
            "The records were followed."
        )
    change = np.zeros(len(gravity))
    done = []
    if system == _POTSDAM:
        change -= POTSDAM_EXCESS
        columns["grav_file"], columns["gravity"] = gravity, gravity - POTSDAM_EXCESS
        done.append(f"from the Potsdam datum to IGSN71 (−{POTSDAM_EXCESS:g} mGal)")
    if formula in _FORMULAS:
        change += _normal(formula, *position) - _normal(_GRS80, *position)
        done.append(f"from {_FORMULAS[formula][0]} to GRS80")
    measured = np.isfinite(free_air + change)
    if done:
        columns["fa_file"], columns["free_air"] = free_air, free_air + change
        effect = (
            f" The anomaly changed by {change[measured].mean():+.1f} mGal on average."
            if measured.any()
            else ""
        )
        messages.note(f"Gravity was converted {' and '.join(done)}.{effect}")
    if system == _LOCAL:
        messages.warn("The cruise's gravity is tied to a local datum: its level is unknown.")
    elif formula in ("1", "2") and system not in (_POTSDAM, "3"):
        messages.warn(
            "The file does not state its gravity datum. Cruises reduced with so old a formula were "
            f"mostly tied to Potsdam: if this one was, subtract {POTSDAM_EXCESS:g} mGal from "
            "gravity and free_air. Its header file, put beside it, may tell."
        )
    elif stated != "1" and formula not in (*_FORMULAS, _GRS80) and measured.any():
        messages.note("The file names no known normal gravity formula: free_air is as written.")


def _normal(code: str, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    if code == _GRS80:
        return normal_gravity(latitude)
    _, equator, second, fourth = _FORMULAS[code]
    phi = np.radians(latitude)
    ratio = 1 + second * np.sin(phi) ** 2 - fourth * np.sin(2 * phi) ** 2
    if code == "1":  # its equator is an ellipse
        ratio += 27e-6 * np.cos(phi) ** 2 * np.cos(2 * np.radians(longitude - 18))
    return equator * ratio


def _formula_used(normal: np.ndarray, position: tuple[np.ndarray, np.ndarray]) -> str:
    """The code of the one formula that gives these values of normal gravity, else ""."""
    known = np.isfinite(normal + position[1])
    if not known.any():
        return ""
    codes = [
        code
        for code in (*_FORMULAS, _GRS80)
        if np.median(np.abs(normal - _normal(code, *position))[known]) < _ROUNDING
    ]
    return codes[0] if len(codes) == 1 else ""
