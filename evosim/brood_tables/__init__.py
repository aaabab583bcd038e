"""Spawners and recruits, read from the tables that agencies keep."""
