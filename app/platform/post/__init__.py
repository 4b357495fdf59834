"""What the supplier sends and keeps: mails, letters and documents."""
