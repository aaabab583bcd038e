"""Chances of extinction that are too small for a batch to see."""
