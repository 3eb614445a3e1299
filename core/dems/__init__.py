"""The DEMs that a survey needs: their area, the public tiles, and mosaics of those."""
