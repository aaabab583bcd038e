"""Random streams and exact samplers, for use inside kernels. None checks its arguments."""
