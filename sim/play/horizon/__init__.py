"""What a long run knows before play: its windows, how each begins, and its opportunity costs."""
