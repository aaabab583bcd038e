"""`evosim batch`: replicates at every point of a sweep, and their statistics."""
