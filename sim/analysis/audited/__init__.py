"""`audit`: real offers set against true costs. Who withheld, what it cost, and what explains it."""
