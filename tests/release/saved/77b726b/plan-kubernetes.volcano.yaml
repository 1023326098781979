apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: a
spec:
  reclaimable: true
  deserved:
    cpu: "4"
    memory: 12Gi
    nvidia.com/gpu: "3"
  capability:
    cpu: "4"
    memory: 12Gi
    nvidia.com/gpu: "3"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: b
spec:
  reclaimable: true
  deserved:
    cpu: "4"
    memory: 12Gi
    nvidia.com/gpu: "1"
  capability:
    cpu: "4"
    memory: 12Gi
    nvidia.com/gpu: "1"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: c
spec:
  reclaimable: true
  deserved:
    nvidia.com/gpu: "0"
  capability:
    nvidia.com/gpu: "0"
