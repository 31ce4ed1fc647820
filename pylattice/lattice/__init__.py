"""Geometry, the process grid and halo exchange."""
