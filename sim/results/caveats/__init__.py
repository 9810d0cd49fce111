"""What a reader must know beside the figures: notes, warnings, and the band of a cycle."""
