"""One LP in parts, on the workers of a Dask cluster. Dask is imported only once it is used."""
