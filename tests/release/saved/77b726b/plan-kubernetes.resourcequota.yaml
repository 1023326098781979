apiVersion: v1
kind: ResourceQuota
metadata:
  name: q
  namespace: a
spec:
  hard:
    cpu: "5"
    limits.cpu: "20"
    requests.nvidia.com/gpu: "3"
    requests.memory: 13Gi
---
apiVersion: v1
kind: ResourceQuota
metadata:
  name: envyfree
  namespace: b
spec:
  hard:
    requests.cpu: "4"
    requests.memory: 12Gi
    requests.nvidia.com/gpu: "1"
---
apiVersion: v1
kind: ResourceQuota
metadata:
  name: envyfree
  namespace: c
spec:
  hard:
    requests.nvidia.com/gpu: "0"
