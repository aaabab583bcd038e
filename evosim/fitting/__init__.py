"""Brood tables in, a scenario out."""
