"""Ship and AUV gravimetry."""
