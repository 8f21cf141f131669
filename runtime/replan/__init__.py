"""Plans that users bring: check one, start from one, or change one that is under way.

With a time `now`, the day is cut in two. The past is kept as it is. The rest is a smaller instance
whose vehicles and machines start where the past left them, and the usual search plans it. The two
parts are then joined again.
"""
