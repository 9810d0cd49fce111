"""One period's dispatch: its linear program, the auction, and the rules for prices and ties.

`residual` and `dual_bounds` show the same program as one bidder meets it.
"""
