"""From tables to a mapping and its doubts. Only this goes by the words of titles.

`clues` gives columns their fields, and `roles` says what a table's rows are. `links` finds the
columns that name another table's rows, and a `view` joins them. `fleet` and `shop` put the sections
together, and `unread` asks about all that they leave over.
"""
