apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: envyfree-default
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: a
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: a
  resourceGroups:
  - coveredResources:
    - cpu
    - memory
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: cpu
        nominalQuota: "4"
      - name: memory
        nominalQuota: 12Gi
      - name: nvidia.com/gpu
        nominalQuota: "3"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: a
spec:
  clusterQueue: a
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: b
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: b
  resourceGroups:
  - coveredResources:
    - cpu
    - memory
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: cpu
        nominalQuota: "3"
      - name: memory
        nominalQuota: 11Gi
      - name: nvidia.com/gpu
        nominalQuota: "1"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: b
spec:
  clusterQueue: b
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: c
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: c
  resourceGroups:
  - coveredResources:
    - cpu
    - memory
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: cpu
        nominalQuota: "0"
      - name: memory
        nominalQuota: 8Gi
      - name: nvidia.com/gpu
        nominalQuota: "0"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: c
spec:
  clusterQueue: c
