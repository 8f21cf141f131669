"""Small files of each format, written for these tests, and helpers that make more."""

import io
import json

import openpyxl

from tests.support import document

VRP = """NAME : three
COMMENT : not the EOF
TYPE : CVRP
DIMENSION : 3
VEHICLES : 2
CAPACITY : 9
SERVICE_TIME : 1.5
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION :
3 30 0
1 10 0
2 20 0
DEMAND_SECTION
1 4
2 0
3 5
DEPOT_SECTION
2
-1
EOF
"""
TRIPS = VRP.replace("VEHICLES : 2\nCAPACITY : 9", "VEHICLES : 1\nCAPACITY : 5").replace(
    "DEPOT_SECTION",
    "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\nRELEASE_TIME_SECTION\n1 50\n2 0\n3 0\n"
    "VEHICLES_RELOAD_DEPOT_SECTION\n1 2\nDEPOT_SECTION",
)
LI_LIM = """2 10 1
0 0 0 0 0 900 0 0 0
1 5 5 -3 0 900 2 2 0
2 1 1 3 0 900 4 0 1
"""
SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0         0          0          0       100          0
    1      3         4          6         20        30          2
    2      6         8          6          0        12          2
"""
SARTORI = """NAME: tiny
LOCATION: Nowhere
COMMENT: root up
TYPE: PDPTW
SIZE: 3
DISTRIBUTION: random
DEPOT: central
ROUTE-TIME: 60
TIME-WINDOW: 30
CAPACITY: 9
NODES
0 41.0 2.0 0 0 60 0 0 0
1 41.1 2.1 4 0 30 5 0 2
2 41.2 2.2 -4 20 50 5 1 0
EDGES
0 2 9
3 0 4
7 8 0
EOF
"""
JOBS = {
    "vehicles": [{"id": 7, "start": [11.5, 48.1], "end": [11.5, 48.1], "capacity": [5]}],
    "jobs": [{"id": 9, "location": [11.6, 48.2], "delivery": [2], "service": 300}],
}
SHIPMENTS = {
    "vehicles": [{"id": 1, "start_index": 2, "speed_factor": 2}],
    "shipments": [
        {
            "amount": [1],
            "pickup": {"id": 4, "location_index": 0, "service": 30},
            "delivery": {"id": 5, "location_index": 1},
        }
    ],
    "matrices": {"car": {"durations": [[0, 1, 2], [3, 0, 4], [5, 6, 0]]}},
}
TAILLARD = "number of jobs, number of machines, seed :\n3 2 5\nprocessing times :\n1 3 5\n2 4 6\n"


def changed(problem, path, value):
    root = item = document(problem, matrix="distances" in path)
    *parents, last = path
    for key in parents:
        item = item[key]
    item[last] = value
    return json.dumps(root)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
