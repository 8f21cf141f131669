from runtime import Call, Fleet, Order, Place, Vehicle


def test_an_order_that_is_aboard_is_delivered_even_late(solver):
    order = Order(delivery=Call(x=3, y=4, windows=[(0, 2)]), aboard=True, vehicle="van")
    van = Vehicle(id="van", start=Place(x=0, y=0), end=None)
    result = solver.solve(Fleet(vehicles=[van], orders=[order]))
    assert [(v.kind, v.start, v.late) for v in result.routes[0].stops] == [("delivery", 5, True)]
