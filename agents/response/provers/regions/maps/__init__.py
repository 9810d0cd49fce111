"""Maps of the prices that a firm meets at each of its injections, and the ways to draw them."""
