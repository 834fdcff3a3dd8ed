"""The judge, which turns a claim into a result only if it is proved."""
