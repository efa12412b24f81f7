"""Records to lives: joining, merging, splitting and quality."""

from prognostics.ingest.lives.splitting import Lives, known_outcomes, split_lives, to_fleet

__all__ = ["Lives", "known_outcomes", "split_lives", "to_fleet"]
