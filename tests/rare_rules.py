"""Add the rules that few fleets have to a tiny fleet of `fleets.py`."""


def add_rare_rules(spec, rng, points):
    """Change `spec` in place. A quarter of the fleets stay as they are."""
    rate = rng.choice([0, 0.2, 0.4, 0.6])

    def some(**fields):
        return {name: value for name, value in fields.items() if rng.random() < rate}

    calls = spec["stops"] + [o[end] for o in spec["orders"] for end in ("pickup", "delivery")]
    for call in calls:
        call |= some(
            at=rng.choice([0, 2, 2, 3]),  # Shared, so that a setup may be spared.
            setup=rng.randint(1, 6),
            service_per_type={"slow": rng.randint(0, 8)},
            setup_per_type={"slow": rng.randint(0, 8)},
        )
        if spec["objective"] == "cost" and some(due=True):
            call |= {"due": rng.randrange(40)} | some(late_cost=rng.choice([0.5, 2, 5]))
    for task in spec["stops"] + spec["orders"]:
        if some(group=True):
            task |= {"group": rng.choice("aab")} | some(rank=rng.randint(1, 3))
    for order in spec["orders"]:
        order |= some(max_ride=rng.randint(5, 25)) or some(max_ride=rng.randint(8, 16))
    spec |= some(orders_count_twice=True)

    for vehicle in spec["vehicles"]:
        earliest = vehicle.get("shift", [0])[0]
        vehicle |= some(type="slow", profile="bike", leave_by=earliest + rng.randrange(15))
        vehicle |= some(service_cost=rng.randint(1, 2))
        if some(another_break=True):
            opens = rng.randrange(50)
            rest = {"service": rng.randint(1, 5), "windows": [[opens, opens + rng.randrange(8)]]}
            vehicle["breaks"] = sorted(
                [*vehicle.get("breaks", []), rest], key=lambda b: b["windows"]
            )
        for rest in vehicle.get("breaks", []):
            max_load = [rng.randint(0, 3) for _ in vehicle["capacity"]]
            rest |= some(en_route=True, max_load=max_load) | some(en_route=True)
            if some(often=True):
                rest |= some(mandatory=True)

    if any("profile" in vehicle for vehicle in spec["vehicles"]):

        def matrix(across, along):
            return [
                [across * abs(a - c) + along * abs(b - d) for c, d in points] for a, b in points
            ]

        bike = {"distances": matrix(1, 1)} | some(durations=matrix(2, 1), costs=matrix(1, 3))
        spec["profiles"] = {"bike": bike}
        for vehicle in spec["vehicles"]:
            if "profile" in vehicle and "costs" in bike:
                vehicle.pop("distance_cost", None)
