"""Long runs, window by window: `window` plays one, `journal` keeps it, and `stitch` joins them all."""
