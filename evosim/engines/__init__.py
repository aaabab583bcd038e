"""A scenario and a seed in, a trajectory out. No engine touches a file."""
