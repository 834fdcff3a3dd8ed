"""What every other part stands on: arrays, the model, products, the watch, threads and memory."""
