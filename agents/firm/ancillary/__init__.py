"""A firm that chooses reserves as well as energy."""
