"""The API's messages. One declaration gives protobuf, reflection, JSON and OpenAPI."""
