apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: research
spec:
  deserved:
    cpu: "64"
    memory: 512Gi
    nvidia.com/gpu: "8"
  capability:
    cpu: "64"
    memory: 512Gi
    nvidia.com/gpu: "8"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: speech
spec:
  parent: research
  reclaimable: true
  deserved:
    cpu: "20"
    memory: 160Gi
    nvidia.com/gpu: "4"
  capability:
    cpu: "20"
    memory: 160Gi
    nvidia.com/gpu: "4"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: vision
spec:
  parent: research
  reclaimable: true
  deserved:
    cpu: "44"
    memory: 352Gi
    nvidia.com/gpu: "4"
  capability:
    cpu: "44"
    memory: 352Gi
    nvidia.com/gpu: "4"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: search
spec:
  reclaimable: true
  deserved:
    cpu: "32"
    memory: 128Gi
    nvidia.com/gpu: "0"
  capability:
    cpu: "32"
    memory: 128Gi
    nvidia.com/gpu: "0"
