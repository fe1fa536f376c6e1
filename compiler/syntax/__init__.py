"""From source text to a surface tree: reading, CPP, lexing, layout and parsing."""
