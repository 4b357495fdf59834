"""The pieces of batch work that ../batches.py measures."""
