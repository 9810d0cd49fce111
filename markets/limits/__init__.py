"""What the operator must keep to: named rows, the lower level that they make up, and the one loop
that adds those that are violated."""
