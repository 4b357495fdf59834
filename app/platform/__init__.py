"""What every subject stands on: database, clock, outbox, mail, documents, audit trail."""
