apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: a
spec:
  reclaimable: true
  deserved:
    cpu: 29300m
    nvidia.com/gpu: "11"
  capability:
    cpu: 29300m
    nvidia.com/gpu: "11"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: b
spec:
  reclaimable: true
  deserved:
    cpu: 6700m
    nvidia.com/gpu: "2"
  capability:
    cpu: 6700m
    nvidia.com/gpu: "2"
