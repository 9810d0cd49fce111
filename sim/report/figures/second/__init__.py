"""The figures of a second market, beside the first."""
