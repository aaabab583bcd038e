"""The figures and numbers of the two papers, redrawn with evosim: `python -m analysis.papers`."""
