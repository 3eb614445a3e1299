"""Tables, points, lines and polygons: reading and writing their files."""
