"""The fields of simple bodies."""
