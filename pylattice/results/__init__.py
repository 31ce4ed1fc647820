"""The results file: what it knows of each configuration, and reading and writing it safely."""
