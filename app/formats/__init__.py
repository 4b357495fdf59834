"""Outside files, in and out. Nothing here knows the database."""
