"""Parts of forms that the public pages, the account and the back office have in common."""
