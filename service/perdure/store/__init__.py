"""Sessions and their histories in SQLite or Postgres. The database is the truth."""
