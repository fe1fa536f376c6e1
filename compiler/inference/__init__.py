"""Kind and type inference: a renamed module goes in, typed core with dictionaries comes out."""
