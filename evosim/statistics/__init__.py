"""Intervals, survival curves and cycle measures: arrays in, numbers out."""
