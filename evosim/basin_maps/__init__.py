"""`evosim basins`: attractors that coexist, and the starting states that lead to each."""
