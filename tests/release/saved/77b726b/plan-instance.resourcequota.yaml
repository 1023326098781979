apiVersion: v1
kind: ResourceQuota
metadata:
  name: envyfree
  namespace: a
spec:
  hard:
    requests.cpu: 29300m
    requests.nvidia.com/gpu: "11"
---
apiVersion: v1
kind: ResourceQuota
metadata:
  name: envyfree
  namespace: b
spec:
  hard:
    requests.cpu: 6700m
    requests.nvidia.com/gpu: "2"
