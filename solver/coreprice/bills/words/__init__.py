"""What headers, names and cells say. Nothing here knows of a whole table.

`glossary` lists the words of each concept, and `meanings` finds them in a header. `cells` says what
a column's values look like, and `spellings` finds an item under another spelling of its name.
"""
