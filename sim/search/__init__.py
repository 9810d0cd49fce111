"""What is tried where diagonalization cycles: restarts, mixtures, and many starts."""
