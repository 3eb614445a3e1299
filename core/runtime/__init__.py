"""The computer: numba, threads, memory and whole files."""
