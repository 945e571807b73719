"""Readers of snapshot files. The file chooses its reader, and `DataSettings` holds the options."""
