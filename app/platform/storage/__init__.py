"""The database: connecting, querying, migrating and copying."""
