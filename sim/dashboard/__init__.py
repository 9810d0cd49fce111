"""The dashboard, and the same figures on a page of Mesa's own.

`page`, `controls` and `in_mesa/` need Solara. The rest import it only when asked.
"""
