"""The adaptive method: blocks that grow with distance and keep the moments of their relief."""
