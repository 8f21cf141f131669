"""A shop's day, cut at the present time.

`given` finds a plan in the instance, `timeline` gives its operations their times and takes the
user's reports, `rest` makes a shop of what has not begun, and `audit` judges a record. `cut` is the
way in.
"""
