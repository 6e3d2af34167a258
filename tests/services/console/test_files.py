"""What the console is served, without a browser."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import services.console
from twin import Pump, Station
from twin.simulator import example_station

STATIC = Path(services.console.__file__).with_name("static")


def test_files_are_compressed_and_sent_again_only_if_changed(site):
    script = site.api.get("/console/plotly.min.js")
    assert "plotly.js v" in script.text[:100]
    assert script.headers["Content-Type"].startswith("text/javascript")
    assert script.num_bytes_downloaded < len(script.content) / 2
    assert site.api.get(script.url, headers={"If-None-Match": script.headers["ETag"]}).status_code == 304
    assert site.api.get(script.url, headers={"Accept-Encoding": "identity"}).content == script.content
    assert "script-src 'self';" in site.api.get("/").headers["Content-Security-Policy"]
    assert site.api.get("/console/..%2F_files.py").status_code == 404


def test_the_view_fetches_nothing_and_no_module_parses_html():
    modules = {path: path.read_text("utf-8") for path in STATIC.rglob("*.js")}
    view = {path: text for path, text in modules.items() if STATIC / "view" in path.parents}
    imported = {
        (path.parent / name).resolve() for path, text in view.items() for name in re.findall(r'from "(.*)"', text)
    }
    assert imported and imported - view.keys() == {STATIC / "view/tables.js"}  # which the server writes
    assert [path.name for path, text in view.items() if re.search(r"fetch\(|location\.|Date\.now", text)] == []
    assert [path.name for path, text in modules.items() if re.search("(inner|outer|Adjacent)HTML", text)] == []


def test_the_server_writes_the_twins_tables_for_the_browser(site):
    reply = site.api.get("/console/view/tables.js")
    tables = {name: json.loads(table) for name, table in re.findall(r"export const (\w+) = (.*);", reply.text)}
    documented = re.findall(r"^### `(\w+)`", (STATIC.parents[2] / "docs/findings.md").read_text("utf-8"), re.M)
    assert documented and all(tables["KINDS"][kind]["chart"]["section"] for kind in documented)
    assert reply.headers["Content-Type"].startswith("text/javascript")
    assert site.api.get(reply.url, headers={"If-None-Match": reply.headers["ETag"]}).status_code == 304


def test_the_curves_cross_at_the_design_point(site):
    p1, _, system = site.api.get("/api/v1/stations/tannery/curves").json()
    assert (p1["pump"], p1["head_m"][0], p1["flow_lps"][-1], p1["head_m"][-1]) == ("p1", 29.5, 45, 13.5)
    assert (system["kind"], system["head_m"][0]) == ("system", 12)
    heads_m = [np.interp(30, curve["flow_lps"], curve["head_m"]) for curve in (p1, system)]
    assert heads_m == pytest.approx([22.4, 22.4], abs=0.2)


def test_a_curve_says_what_it_assumes_or_lacks():
    pump, _, system = services.console.curves(example_station(curve=(), hazen_williams_c=None))
    assert "assumed" in pump.note
    assert "assumed" in system.note
    bare = services.console.curves(Station(id="bare", pumps=(Pump(id="p1"),)))
    assert [(curve.head_m, list(curve.unknown)) for curve in bare] == [(None, ["head_m"])] * 2


def test_the_high_level_is_where_the_alarm_is_raised_even_if_none_is_given():
    assert services.console.set_points(example_station(high_level_m=None)).high_level_m == pytest.approx(2.7)
