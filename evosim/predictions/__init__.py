"""`evosim predict`: the attractor of the resident, and the prospects of each invader."""
