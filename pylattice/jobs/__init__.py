"""Running a job: sharing out the configurations among groups of ranks, stopping, and resuming."""
