"""What users state and get back, with its rules and the check of a plan."""
