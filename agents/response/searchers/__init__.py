"""Good plans from ordinary clearings, at any number of price nodes."""
