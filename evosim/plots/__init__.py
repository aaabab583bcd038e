"""Results in, figures out. Nothing here uses pyplot, so no window opens and no state is shared."""
