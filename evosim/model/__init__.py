"""All that a scenario fixes, as numbers: its rates, nursery, map and state in year 0."""
