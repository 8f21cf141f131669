"""A fleet's day, cut at the present time.

- The given plan: `given` finds it in the instance, and `itinerary` turns it into steps.
- The record: `advance` brings it up to now, with the user's `reports` and their `retiming`;
  `in_hand` is about the one call that may still be given up, `cargo` follows the goods, and
  `old_results` recovers what a plan without a record implies.
- The rest of the day: `standing` has each vehicle's state, `open_tasks` what is left to do, and
  `rest` makes a fleet of the two.
- The whole day: `show` writes it as a result does, and `audit` finds the rules that it breaks.

`cut` is the way in, and `lookup` finds a step's place and rules in today's instance.
"""
