"""`select`, and the way from arguments to a result that `search` and `frontier` share with it."""
