"""A whole network on one machine: in this process, or as one daemon for each node."""
