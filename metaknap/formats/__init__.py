"""Files in and out: a reader for each format, the writers, and the instance generator."""
