"""The deterministic map: its step, its attractors, and where a scenario starts on it."""
