"""The one way to start processes. `cores.py`, beside this folder, spreads jobs with it.

`worker` is one process, `local` is several, and `cluster` uses Dask's. `messages` is what they send.
"""
