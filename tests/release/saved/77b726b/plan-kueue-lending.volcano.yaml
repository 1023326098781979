apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: search
spec:
  reclaimable: true
  deserved:
    cpu: "24"
    memory: 96Gi
    nvidia.com/gpu: "0"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: speech
spec:
  reclaimable: true
  deserved:
    cpu: "16"
    memory: 128Gi
    nvidia.com/gpu: "4"
---
apiVersion: scheduling.volcano.sh/v1beta1
kind: Queue
metadata:
  name: vision
spec:
  reclaimable: true
  deserved:
    cpu: "48"
    memory: 384Gi
    nvidia.com/gpu: "4"
