"""Extensions of numba that shorten the first run."""
