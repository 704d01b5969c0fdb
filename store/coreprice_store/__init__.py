"""Games, jobs, results and catalogs in SQLite or PostgreSQL. All SQL is here."""
