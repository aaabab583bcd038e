"""What became of each type in a run, and statistics over many runs."""
