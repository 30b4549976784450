"""All the guessing about text tables and workbooks."""
