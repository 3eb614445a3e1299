"""Station and track tables, from text files and workbooks."""
