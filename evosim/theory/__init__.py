"""What the map predicts, and why: exponents, bifurcations, regions and basins."""
