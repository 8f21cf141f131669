"""A geocoder on loopback that knows a few addresses."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

# Each a latitude, a longitude, and whether it is a house.
PLACES = {
    "1 Yard Lane, Leeds": [(53.80, -1.55, True)],
    "2 Mill Road, Leeds": [(53.81, -1.53, True), (53.8101, -1.53, True)],
    "3 High Street, Leeds": [(53.79, -1.57, True), (53.85, -1.50, True)],
    "999 Long Road, Leeds": [(53.78, -1.52, False)],
}


def _as_nominatim(address):
    return [
        {"lat": str(lat), "lon": str(lon), "display_name": address, "place_rank": 26 + 4 * is_house}
        for lat, lon, is_house in PLACES.get(address, [])
    ]


def _as_photon(address):
    features = [
        {
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"name": address, "type": "house" if is_house else "street"},
        }
        for lat, lon, is_house in PLACES.get(address, [])
    ]
    return {"type": "FeatureCollection", "features": features}


@contextmanager
def geocoder(kind="nominatim"):
    """Give the server. It has its `url`, the addresses it was `asked`, and `refusals` to make."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            route, answer = ("/api", _as_photon) if kind == "photon" else ("/search", _as_nominatim)
            status = 404 if url.path != route else server.refusals.pop() if server.refusals else 200
            self.send_response(status)
            self.send_header("Retry-After", "7")
            self.end_headers()
            if status == 200:
                server.asked.append(parse_qs(url.query)["q"][0])
                self.wfile.write(json.dumps(answer(server.asked[-1])).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.asked, server.refusals = f"http://127.0.0.1:{server.server_port}", [], []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
