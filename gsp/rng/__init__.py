"""Random numbers: replication l of system i owns substream l of stream i."""
