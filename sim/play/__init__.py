"""How a run goes: the games, and the schedules by which they are played."""
