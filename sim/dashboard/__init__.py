"""The dashboard. Only `page` and `controls` need Solara."""
