"""What the reports on ship and AUV surveys draw alike."""

from __future__ import annotations

from typing import Any

import numpy as np

BEFORE, AFTER, NEUTRAL = "#0072b2", "#d55e00", "#333333"


def histogram(axes: Any, differences: np.ndarray, colour: str, title: str) -> None:
    """Before and after get an axis each: one is often a hundred times as wide as the other."""
    known = differences[np.isfinite(differences)]
    if known.size:
        margin = max(float(np.ptp(known)) * 0.02, 0.005)
        span = (known.min() - margin, known.max() + margin)
        axes.hist(known, int(np.clip(known.size**0.5 * 1.5, 5, 40)), range=span, color=colour)
    axes.set_title(title, fontsize="medium")
    axes.set(xlabel="Difference (mGal)", ylabel="Count")
    axes.locator_params(axis="y", integer=True)


def thinned(count: int, most: int = 1500) -> slice:
    """Enough of `count` points to draw."""
    return slice(None, None, count // most + 1)


def broken(distance: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kilometres and values to draw as a line, which stops at gaps."""
    part = thinned(len(distance))
    distance, values = distance[part], values[part]
    steps = np.abs(np.diff(distance))
    gaps = np.flatnonzero(steps > 5 * (np.median(steps) if steps.size else 0)) + 1
    return np.insert(distance / 1000, gaps, np.nan), np.insert(values, gaps, np.nan)
