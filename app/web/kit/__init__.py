"""What a page is built from."""
