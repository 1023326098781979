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
  tolerations:
  - key: nvidia.com/gpu
    operator: Exists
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
        nominalQuota: "8"
      - name: memory
        nominalQuota: 32Gi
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
  resourceGroups:
  - coveredResources:
    - cpu
    - memory
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: cpu
        nominalQuota: "24"
      - name: memory
        nominalQuota: 96Gi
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
  cohortName: envyfree
  preemption:
    reclaimWithinCohort: Any
  fairSharing:
    weight: "1"
  flavorFungibility:
    whenCanBorrow: TryNextFlavor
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
        nominalQuota: "16"
      - name: memory
        nominalQuota: 128Gi
      - name: nvidia.com/gpu
        nominalQuota: "4"
  cohortName: envyfree
  preemption:
    reclaimWithinCohort: Any
  fairSharing:
    weight: "3"
  flavorFungibility:
    whenCanBorrow: TryNextFlavor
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
        nominalQuota: "48"
      - name: memory
        nominalQuota: 384Gi
      - name: nvidia.com/gpu
        nominalQuota: "4"
  cohortName: envyfree
  preemption:
    reclaimWithinCohort: Any
  fairSharing:
    weight: "1"
  flavorFungibility:
    whenCanBorrow: TryNextFlavor
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: envyfree
  namespace: vision
spec:
  clusterQueue: vision
