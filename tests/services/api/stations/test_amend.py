from services.access import create_token
from services.worker import TwinWorker
from tests.support.results import add, at


def test_an_admin_counts_retimes_and_deletes_readings(api, store, world):
    add(store, (1, 1.0), (2, 2.0))
    admin, operator = ({"Authorization": f"Bearer {create_token(store, role, role)}"} for role in ("admin", "operator"))

    def post(action, headers=admin, **body):
        body = {"from": at(2).isoformat(), "reason": "zone"} | body
        return api.post(f"/api/v1/stations/mill/readings/{action}", json=body, headers=headers)

    assert post("delete", operator).status_code == 403
    assert post("delete", dry_run=True).json()["in_record"] == 1
    assert "future" in post("retime", by_s=86_400).json()["detail"]
    assert post("retime", by_s=-3600, replace=True).json()["replaced"] == 1
    assert store.record("mill").readings("level") == [(at(1), 2.0)]
    assert post("delete", **{"from": at(0).isoformat()}).json()["summary"].startswith("Deleted 1 reading of mill")
    TwinWorker(store, lambda: world.fleet.stations, clock=lambda: world.now).run_due()
    assert api.get("/api/v1/stations", headers=admin).json()[0]["state"] == "no_data"
    journal = api.get("/api/v1/alarms/journal", headers=admin).json()
    assert [(row["action"], row["by"]) for row in journal] == [
        ("delete_readings", "admin"),
        ("retime_readings", "admin"),
    ]
