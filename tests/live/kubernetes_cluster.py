"""A real Kubernetes control plane. Nodes have no kubelet, so pods are placed but never start."""

import json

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
