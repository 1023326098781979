"""From a live Prometheus to a plan, by the manual's query. make test-prometheus runs this."""

import gzip
import json
import time

from live.lab import ENVYFREE, Lab, from_manual

QUERY = from_manual("history.md", "promtool")
SUPPLY = "--supply nvidia.com/gpu=856"


class Prometheus(Lab):
    def start(self):
        self.run(
            "promtool tsdb create-blocks-from openmetrics --max-block-duration=999h metrics data"
        )
        (self.folder / "config.yml").write_text("{}")
        self._daemon(
            f"prometheus --config.file={self.folder}/config.yml "
            "--web.listen-address=127.0.0.1:9090 "
            f"--storage.tsdb.path={self.folder}/data --storage.tsdb.retention.time=90d"
        )
        self._wait_until_it_works("promtool query instant http://127.0.0.1:9090 1")


def exposition(series, shift):
    """Each team has a running pod, a waiting one and a finished one, seen by two exporters."""
    requests, phases = [], []
    for own in series:
        for phase in ("Running", "Pending", "Succeeded"):
            for exporter in "12":
                pod = (
                    f'namespace="{own["metric"]["namespace"]}",pod="{phase}",instance="{exporter}"'
                )
                needs = 'container="main",resource="nvidia_com_gpu",unit="integer"'
                for at, gpus in own["values"]:
                    third = int(gpus) // 3
                    amount = {"Running": int(gpus) - third, "Pending": third}.get(phase, 99)
                    # A query sees only the samples of the last five minutes.
                    for moment in (at + shift, at + shift + 300):
                        requests.append(f"{{{pod},{needs}}} {amount} {moment}")
                        phases.append(f'{{{pod},phase="{phase}"}} 1 {moment}')
    lines = [f"kube_pod_container_resource_requests{line}" for line in requests]
    return "\n".join([*lines, *(f"kube_pod_status_phase{line}" for line in phases), "# EOF\n"])


def test_the_manuals_query_gives_the_plan_of_the_series_that_were_loaded(shared, tmp_path):
    earth = shared("history/earth-prometheus.json.gz").resolve()
    series = json.loads(gzip.decompress(earth.read_bytes()))["data"]["result"]
    end = max(own["values"][-1][0] for own in series)
    (tmp_path / "metrics").write_text(exposition(series, int(time.time()) - end))
    with Prometheus(tmp_path, PROMETHEUS="http://127.0.0.1:9090") as server:
        server.run(QUERY)
        server.run(QUERY.replace("range", "range -o json").replace(".txt", ".json"))
        plans = [
            json.loads(server.run(f"{ENVYFREE} plan {file} {SUPPLY} --format json").stdout)
            for file in (earth, "history.txt", "history.json")
        ]
        assert "no quotas" in server.run(f"{ENVYFREE} replay history.txt {SUPPLY}").stdout
    expected, *found = (
        {team: (own["quota"], own["busy"]["wanted"]) for team, own in teams.items()}
        for teams in (plan["pools"]["default"]["teams"] for plan in plans)
    )
    assert len(expected) > 10
    assert found == [expected, expected]
