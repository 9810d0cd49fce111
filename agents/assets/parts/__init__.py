"""What assets are made of: their models, their breaches, and a store's state of charge."""
