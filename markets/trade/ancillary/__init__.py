"""Reserves that the operator buys together with energy. The provinces' own auction is `designs.reserve`.

`products` says what is bought and who can give it, and `awards` what came of it. `levels` puts reserves
into each period's lower level, and `in_program` into a program over many periods.
"""
