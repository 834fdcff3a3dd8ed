"""Work space for the kernels, and the guard against a factor that cannot fit."""
