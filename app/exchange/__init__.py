"""The supplier's other systems: files in and out, the API's tokens and shapes, and webhooks."""
