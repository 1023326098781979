apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: search
  name: compute
spec:
  hard:
    requests.cpu: 24
    requests.memory: 96Gi
    requests.nvidia.com/gpu: 0
---
apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: speech
  name: compute
spec:
  hard:
    requests.cpu: 16
    requests.memory: 128Gi
    requests.nvidia.com/gpu: "4"
---
apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: vision
  name: compute
spec:
  hard:
    requests.cpu: 48
    requests.memory: 384Gi
    requests.nvidia.com/gpu: "4"
