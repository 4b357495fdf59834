"""What a customer sees of their own prices and quarter-hours. Nothing here is billed."""
