"""`evosim regions`: the outcome that the map gives, over two keys."""
