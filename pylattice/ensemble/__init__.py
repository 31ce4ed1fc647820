"""Many configurations in one job: sharing out the work, results files, restarts and reweighting."""
