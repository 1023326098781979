apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: envyfree-big
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: envyfree-small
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
    - nvidia.com/gpu
    flavors:
    - name: envyfree-big
      resources:
      - name: cpu
        nominalQuota: 9300m
      - name: nvidia.com/gpu
        nominalQuota: "2"
    - name: envyfree-small
      resources:
      - name: cpu
        nominalQuota: "20"
      - name: nvidia.com/gpu
        nominalQuota: "9"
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
    - nvidia.com/gpu
    flavors:
    - name: envyfree-big
      resources:
      - name: cpu
        nominalQuota: 6700m
      - name: nvidia.com/gpu
        nominalQuota: "2"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: b
spec:
  clusterQueue: b
