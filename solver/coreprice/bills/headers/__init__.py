"""What a header means, and which role it suggests. Nothing here knows of a whole table.

`glossary` lists the words of each concept, `words` finds them in a header, `cells` says what a
column's values look like, and `patterns` has the concepts and cells of each role. This folder may
use `tables` and `sheets`.
"""
