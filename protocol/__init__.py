"""The commit protocol without I/O: views, hashes, encryption, messages, topology."""
