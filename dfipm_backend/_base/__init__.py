"""What every other part stands on: arrays, the minimisation, numerics, threads and memory."""
