"""The exit statuses other than 0."""

FAILED, BAD_INPUT, STOPPED = 1, 2, 75
