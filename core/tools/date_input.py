"""Whether dates such as 08/03/2024 have the day or the month first."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from .job import ToolJob

_ORDERS = {"Detect": None, "Day first (18/03/2024)": True, "Month first (03/18/2024)": False}


def date_order_parameter() -> Any:
    help = "Settles dates such as 08/03/2024, where no day in the column is above 12."
    return p.advanced(p.choice("DATE_ORDER", "Day or month first", help, list(_ORDERS)))


def day_first(job: ToolJob) -> bool | None:
    return list(_ORDERS.values())[job.choice("DATE_ORDER")]
