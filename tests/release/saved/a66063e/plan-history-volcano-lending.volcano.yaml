apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: robots
spec:
  reclaimable: true
  deserved:
    nvidia.com/gpu: "10"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: search
spec:
  reclaimable: true
  deserved:
    nvidia.com/gpu: "2"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: speech
spec:
  reclaimable: true
  deserved:
    nvidia.com/gpu: "10"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: vision
spec:
  reclaimable: true
  deserved:
    nvidia.com/gpu: "10"
