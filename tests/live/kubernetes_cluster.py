"""A real Kubernetes control plane. Nodes have no kubelet, so pods are placed but never start."""

import json
import time

from live.lab import Lab

CONFIG = {
    "apiVersion": "v1",
    "kind": "Config",
    "clusters": [
        {
            "name": "lab",
            "cluster": {"server": "https://127.0.0.1:6443", "insecure-skip-tls-verify": True},
        }
    ],
    "users": [{"name": "lab", "user": {"token": "lab"}}],
    "contexts": [{"name": "lab", "context": {"cluster": "lab", "user": "lab"}}],
    "current-context": "lab",
}


class Kubernetes(Lab):
    DIAGNOSIS = "kubectl get pods,resourcequotas -A -o wide; tail *.log"

    def __init__(self, folder):
        super().__init__(folder, KUBECONFIG=str(folder / "config"), KUBECACHEDIR=str(folder))

    def start(self):
        folder = self.folder
        (folder / "config").write_text(json.dumps(CONFIG))
        (folder / "tokens").write_text("lab,lab,lab,system:masters\n")
        self.run("openssl genrsa -out key 2048")
        self._daemon(f"etcd --data-dir {folder}/etcd --unsafe-no-fsync")
        self._daemon(
            f"kube-apiserver --etcd-servers=http://127.0.0.1:2379 --cert-dir={folder} "
            "--bind-address=127.0.0.1 --advertise-address=127.0.0.1 "
            f"--endpoint-reconciler-type=none --token-auth-file={folder}/tokens "
            f"--service-account-key-file={folder}/key --service-account-issuer=lab "
            f"--service-account-signing-key-file={folder}/key "
            "--disable-admission-plugins=ServiceAccount,TaintNodesByCondition"
        )
        self._wait_until_it_works("kubectl get --raw /readyz")
        common = f"--kubeconfig={folder}/config --leader-elect=false --secure-port=0"
        self._daemon(f"kube-scheduler {common}")
        self._daemon(f"kube-controller-manager {common} --controllers=*,-nodelifecycle")

    def apply(self, *objects):
        listed = {"apiVersion": "v1", "kind": "List", "items": objects}
        (self.folder / "objects.json").write_text(json.dumps(listed))
        self.run("kubectl apply -f objects.json")

    def pods(self):
        return json.loads(self.run("kubectl get pods -A -o json").stdout)["items"]

    def notice_quotas(self):
        """Wait until quotas bind as written, and have refused pods tried again at once."""

        def counted():
            found = json.loads(self.run("kubectl get resourcequotas -A -o json").stdout)["items"]
            return all(own["status"].get("hard") == own["spec"].get("hard") for own in found)

        self.wait_for(counted)
        self.run(f"kubectl annotate replicasets -A --all --overwrite at={time.time()}", check=False)

    def play_kubelet(self):
        """Placed pods become ready, and deleted ones go."""
        ready = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
        for pod in self.pods():
            name = "pod -n {namespace} {name}".format(**pod["metadata"])
            if pod["metadata"].get("deletionTimestamp"):
                self.run(f"kubectl delete {name} --force", check=False)
            elif pod["spec"].get("nodeName") and pod["status"]["phase"] == "Pending":
                patch = json.dumps({"status": ready})
                self.run(f"kubectl patch {name} --subresource=status -p '{patch}'", check=False)

    def clear(self):
        self.run("kubectl delete deployments,replicasets,resourcequotas -A --all", check=False)
        self.wait_for(lambda: self.run("kubectl delete pods -A --all --force") and not self.pods())
        self.run("kubectl delete nodes --all")
