import os

# The tests' dense algebra is small. More threads would only spin, on the cores of other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
