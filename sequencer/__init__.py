"""The sequencer daemon, the client of its members, and the ordering logs."""
