"""The "Marine and AUV" toolbox group."""

TITLE = "Marine and AUV"
