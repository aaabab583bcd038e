"""Who survives the first year. Every engine calls a nursery through `rear`."""
