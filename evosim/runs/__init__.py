"""`evosim run` and `SalmonModel`: one population, with the map beside it."""
