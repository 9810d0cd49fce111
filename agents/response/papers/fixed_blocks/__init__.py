"""Best responses that choose each block's price but keep its size, in a market with one price."""
