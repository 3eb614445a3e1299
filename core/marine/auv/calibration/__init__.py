"""The errors of a vehicle's clocks and sensors, estimated from its own motion."""
