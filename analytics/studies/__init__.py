"""The effect of each factor of a study, from one model of all its runs."""
