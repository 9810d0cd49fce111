"""The page of Mesa's own: `viz` makes it, `components` draws on it, and `app` is what Solara serves."""
