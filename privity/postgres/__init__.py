"""PostgreSQL as a node's database. Its modules need the `postgres` extra."""
