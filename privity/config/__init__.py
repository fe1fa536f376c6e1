"""A node's folder: its settings, its keys and the genesis, and how a network's are made."""
