"""Best responses, for any firm. It is internal to nashgrid.

`problem/` states what is asked. `searchers/` find good plans, and `provers/` bound all of them.
`choose` picks among those, and `planning` runs them. `offers/` turns a plan into offers.
`responder` joins plans to offers, and `optimiser` is what strategies call.
"""
