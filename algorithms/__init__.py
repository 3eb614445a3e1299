"""Processing algorithms: parameters and layers in, one core call, layers out."""
