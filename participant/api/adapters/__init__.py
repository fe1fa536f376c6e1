"""The two ways in: JSON over HTTP and WebSocket, and gRPC. Neither decides anything."""
