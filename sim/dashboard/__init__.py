"""The dashboard. Only `page` needs Solara."""
