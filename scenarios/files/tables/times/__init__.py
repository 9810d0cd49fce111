"""When the rows of a table fall: their stamps, their clock, and the run's window."""
