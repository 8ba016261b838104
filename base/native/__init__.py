"""Real-time kernels: Python that Numba compiles once, and that then runs without Numba."""
