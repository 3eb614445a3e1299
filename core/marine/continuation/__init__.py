"""Ship gravity continued down to a track."""

from ...runtime.exports import on_demand

__getattr__, __dir__, __all__ = on_demand(
    __name__, {"remove_restore": "Continuation ContinuationSettings Removal continue_to_track"}
)
