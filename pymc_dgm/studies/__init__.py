"""What fits a result again: under other priors, on fewer rows, or on simulated ones."""
