"""`backtest`: a scenario's prices set against those that were observed.

`history` holds what happened. `trials` plays the fitted periods at some values, `fit` chooses the
values, and `evidence` says how far the data determine them. `run` does the whole of it.
"""
