"""What the type checker produces: types, module interfaces and the typed core."""
