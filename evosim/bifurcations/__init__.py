"""`evosim bifurcate`: how the attractors change along one key."""
