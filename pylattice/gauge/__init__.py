"""Gauge fields, and what is computed from their links."""
