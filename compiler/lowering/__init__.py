"""Turns the typed core into Daml-LF."""
