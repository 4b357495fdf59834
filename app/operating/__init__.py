"""Looking after an installation: its checklist, its backups and its service."""
