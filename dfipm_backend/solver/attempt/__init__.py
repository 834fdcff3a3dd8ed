"""One run of the algorithm, and the claims that it makes."""
