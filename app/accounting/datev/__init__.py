"""The books as booking batches for DATEV."""
