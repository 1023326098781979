apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: robots
  name: compute
spec:
  hard:
    requests.nvidia.com/gpu: "20"
---
apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: search
  name: compute
spec:
  hard:
    requests.nvidia.com/gpu: "22"
---
apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: speech
  name: compute
spec:
  hard:
    requests.nvidia.com/gpu: "20"
---
apiVersion: v1
kind: ResourceQuota
metadata:
  namespace: vision
  name: compute
spec:
  hard:
    requests.nvidia.com/gpu: "21"
