"""The three daemons: each puts a core, its database and its connections together."""
