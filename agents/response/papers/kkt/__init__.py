"""The `kkt` method: the papers' single mixed-integer program, in Pyomo."""
