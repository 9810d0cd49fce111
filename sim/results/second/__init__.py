"""The results of a second market, beside those of the first."""
