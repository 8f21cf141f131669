"""`runtime-serve`: the solver over HTTP, and the planner's page.

The way of a request such as `POST /solve`:

1. `guard.Guard` checks its host, origin and token.
2. `app.Endpoints.run_and_answer` takes it. `app.create_app` has the table of all routes.
3. `worker_pool.WorkerPool.admit` gives it a place, or refuses it if the queue is full.
4. `body.receive_request` reads its query and body into a `SolveRequest`.
5. `worker_pool.WorkerPool.run` queues it, and waits until a worker thread has done it.
6. On that thread, `handlers.SolverHandlers.solve` reads the instance and solves it.

`POST /jobs` answers at once, and leaves a `BackgroundSolve` in the same queue.

The page in `page/` uses `desk_routes`, which hands its actions to `runtime.desk` and answers with a
`day_view`.
"""
