"""Gauge files: `reading` and `writing` are the entry points, and kinds/ has one file per format."""
