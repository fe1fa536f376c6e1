"""Messages to and from bytes. The server and the client both use these."""
