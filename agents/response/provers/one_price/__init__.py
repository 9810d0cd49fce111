"""Exact best responses for all periods at once, where one merit order clears the market.

`supply` is the firm's own merit order, and `residual_demand` finds its best point against the others'.
"""
