"""Reading and writing games, price lists and tables of values."""
