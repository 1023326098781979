apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: envyfree-default
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: Cohort
metadata:
  name: envyfree
spec:
  resourceGroups:
  - coveredResources:
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: nvidia.com/gpu
        nominalQuota: "0"
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: Cohort
metadata:
  name: research
spec:
  parentName: envyfree
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: robots
spec:
  namespaceSelector:
    matchLabels:
      kubernetes.io/metadata.name: robots
  cohortName: research
  resourceGroups:
  - coveredResources:
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: nvidia.com/gpu
        nominalQuota: "8"
        borrowingLimit: "1"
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
  namespace: robots
spec:
  clusterQueue: robots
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
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: nvidia.com/gpu
        nominalQuota: "2"
        borrowingLimit: "14"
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
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: nvidia.com/gpu
        nominalQuota: "14"
        borrowingLimit: "0"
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
  cohortName: research
  resourceGroups:
  - coveredResources:
    - nvidia.com/gpu
    flavors:
    - name: envyfree-default
      resources:
      - name: nvidia.com/gpu
        nominalQuota: "8"
        borrowingLimit: "1"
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
