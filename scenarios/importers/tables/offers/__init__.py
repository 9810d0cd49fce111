"""A table of the offers that were really made: their times, their bands, and who made them."""
