"""Planners' tables: CSV files, spreadsheets, and lists in JSON.

No list of words will cover what people write, so the guess is kept apart from the reading:

1. `find` turns bytes into tables with typed cells.
2. `guess` turns tables into a `mapping` and its doubts, which `mapping_text` writes for the user.
3. `build` turns tables and a mapping into an instance, and guesses nothing. Its joins and filters
   are SQL, which `database` runs.
4. `validate` asks whether that instance makes sense.

`read` is the way in, and `fields` lists what a mapping can say.
"""
