"""Where the evolution of a trait leads, by the growth of rare mutants."""
