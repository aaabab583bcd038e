"""What the results of all commands share: folders, tables, phrases and the look of figures."""
