"""The dense kernels, once for each width of vector."""
