"""The "Land gravity" toolbox group."""

TITLE = "Land gravity"
