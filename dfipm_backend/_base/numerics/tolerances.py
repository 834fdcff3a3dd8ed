"""The numbers behind the promises of docs/statuses.md. Tuning constants stay with their code."""

PROMISE = 1e-6  # relative: the most by which a verdict's vectors may miss a condition
ROUND_OFF = 2e-15  # of the sizes of a sum's terms: all that those sizes can excuse
CANCELLED = ROUND_OFF / 2  # what an algorithm aims at, so that its answer passes with room to spare
LAST_BIT = 1.2e-16  # of the same sizes: what storing the data in doubles has already changed
