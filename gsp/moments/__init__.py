"""What batches of replications boil down to."""
