"""A town with a river, a road bridge, a footbridge and a one-way street.

north bank  0 - 1 - 2 - 3 - 4      an island  10 - 11, far to the north
            :               |
south bank  5 - 6 - 7 - 8 - 9
                |   |
               12 > 13
"""

STEP = 0.005  # Degrees, about 555 m at the equator.
NODES = {n: (10 + STEP * (n % 5), STEP * (n < 5)) for n in range(10)}
NODES |= {10: (10, 0.05), 11: (10.005, 0.05), 12: (10.005, -STEP), 13: (10.01, -STEP)}
WAYS = [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9], [4, 9], [6, 12], [7, 13], [10, 11], [12, 13]]
NODES[14] = (10 - 5 * STEP, 0)  # A hut at the end of a path, west of 5.
PATHS = [[0, 5], [5, 14]]


def write_day(tmp_path, **places):
    rows = [f"{name},{lat},{lon}" for name, (lon, lat) in {"depot": NODES[5], **places}.items()]
    (tmp_path / "day.csv").write_text("\n".join(["id,lat,lon", *rows]))
    return tmp_path / "day.csv"
