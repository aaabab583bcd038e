"""Summaries in, plain lines out. The terminal, notebooks and the dashboard share these words."""
