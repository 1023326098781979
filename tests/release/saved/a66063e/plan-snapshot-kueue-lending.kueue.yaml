apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: envyfree-a100
spec:
  nodeLabels:
    nvidia.com/gpu.product: A100
  nodeTaints:
  - key: nvidia.com/gpu
    effect: NoSchedule
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: envyfree-default
spec:
  nodeLabels:
    cloud.google.com/gke-nodepool: web
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: Cohort
metadata:
  name: envyfree
spec:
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
        nominalQuota: "0"
      - name: nvidia.com/gpu
        nominalQuota: "0"
    - name: envyfree-a100
      resources:
      - name: cpu
        nominalQuota: "0"
      - name: memory
        nominalQuota: "0"
      - name: nvidia.com/gpu
        nominalQuota: "0"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: search
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: search
  cohortName: envyfree
  resourceGroups:
  - coveredResources:
    - cpu
    - memory
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: cpu
        nominalQuota: "32"
      - name: memory
        nominalQuota: 128Gi
      - name: nvidia.com/gpu
        nominalQuota: "0"
    - name: envyfree-a100
      resources:
      - name: cpu
        nominalQuota: "0"
      - name: memory
        nominalQuota: "0"
      - name: nvidia.com/gpu
        nominalQuota: "0"
  preemption:
    reclaimWithinCohort: Any
  flavorFungibility:
    whenCanBorrow: TryNextFlavor
  fairSharing:
    weight: "1"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: search
spec:
  clusterQueue: search
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: speech
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: speech
  cohortName: envyfree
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
        nominalQuota: "0"
      - name: nvidia.com/gpu
        nominalQuota: "0"
    - name: envyfree-a100
      resources:
      - name: cpu
        nominalQuota: "20"
      - name: memory
        nominalQuota: 160Gi
      - name: nvidia.com/gpu
        nominalQuota: "4"
  preemption:
    reclaimWithinCohort: Any
  flavorFungibility:
    whenCanBorrow: TryNextFlavor
  fairSharing:
    weight: "1"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: speech
spec:
  clusterQueue: speech
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: vision
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: vision
  cohortName: envyfree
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
        nominalQuota: "0"
      - name: nvidia.com/gpu
        nominalQuota: "0"
    - name: envyfree-a100
      resources:
      - name: cpu
        nominalQuota: "44"
      - name: memory
        nominalQuota: 352Gi
      - name: nvidia.com/gpu
        nominalQuota: "4"
  preemption:
    reclaimWithinCohort: Any
  flavorFungibility:
    whenCanBorrow: TryNextFlavor
  fairSharing:
    weight: "1"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: vision
spec:
  clusterQueue: vision
