"""Daml-LF as bytes: the protobuf encoding of a package, and the DAR that holds several.

The `schema_*` modules describe each message once, for both the decoder and the encoder.
"""
