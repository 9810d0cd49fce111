"""Bounds on what any offers can earn. They read the market's lower level, and never its grid."""
