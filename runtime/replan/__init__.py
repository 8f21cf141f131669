"""Plans that users bring: check one, start from one, or change one that is under way.

A change at a time `now` has three stages. The record of the day (`model/record.py`) is brought up
to `now`, from the plan and the `events`. What is left becomes a smaller instance, whose vehicles or
machines start in the state that the record leaves them in, and the usual search plans it. The
record and the new plan are then shown as one day. `day` has what fleets and shops share, and
`stability` keeps a new plan close to the old.
"""
