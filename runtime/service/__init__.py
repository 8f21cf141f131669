"""`runtime-serve`: the solver over HTTP, and the planner's page.

A request passes `guard`, gets a place from `desk`, is read by `orders`, and is answered by `app`.
"""
