"""A run, a study or an analysis: doing it, and its result and files."""
