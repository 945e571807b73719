"""Where the work of one run is done."""
