"""Settings that people give in more than one unit."""

from __future__ import annotations

from ..feedback import InputError, Messages


def density_in_si(value: float, messages: Messages, what: str = "density") -> float:
    """A density in kg/m³. One under 30 is read as g/cm³; 0 stays 0."""
    if not 0 <= value <= 30000:
        raise InputError(f"The {what} {value:g} is impossible. Give it in kg/m³, such as 2670.")
    if 0 < value < 30:
        messages.note(f"The {what} {value:g} was read as g/cm³: {value * 1000:g} kg/m³.")
        return value * 1000
    return value
