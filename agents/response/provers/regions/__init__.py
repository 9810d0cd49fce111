"""The `regions` method: map the prices that a firm can cause, then choose a point on the map."""
