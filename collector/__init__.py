"""Tags in, timed readings with quality out. Knows nothing of heat transfer."""
