"""The search for a merger's remedy: what can be sold, a quick screen, and the sales that are played."""
