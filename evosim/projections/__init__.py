"""A fitted stock's future under each fishing rule."""
