"""The `staircases` proof, for firms with many buses: screen the lines, relax, tighten, branch."""
