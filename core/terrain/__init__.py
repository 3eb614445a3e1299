"""The pull of terrain and sea water."""
