"""`stromportal demo`: invented customers, a mailbox and a clock. `serve` imports none of this."""
