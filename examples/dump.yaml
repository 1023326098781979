# A small cluster, as kubectl get would list it, less the fields that play no part.
kind: List
items:
- kind: Node
  metadata: {name: cpu-1, labels: {cloud.google.com/gke-nodepool: web}}
  status: {allocatable: {cpu: 32, memory: 128Gi, pods: 110}}
- kind: Node
  metadata: {name: gpu-1, labels: {nvidia.com/gpu.product: A100}}
  spec: {taints: [{key: nvidia.com/gpu, effect: NoSchedule}]}
  status: {allocatable: {cpu: 64, memory: 512Gi, nvidia.com/gpu: 8, pods: 110}}

# vision runs four jobs, which take every GPU.
- kind: Pod
  metadata: {namespace: vision, name: train-1}
  spec: &train
    nodeName: gpu-1
    tolerations: [{key: nvidia.com/gpu, operator: Exists}]
    containers: [{name: main, resources: {requests: {cpu: 8, memory: 64Gi, nvidia.com/gpu: 2}}}]
- {kind: Pod, metadata: {namespace: vision, name: train-2}, spec: *train}
- {kind: Pod, metadata: {namespace: vision, name: train-3}, spec: *train}
- {kind: Pod, metadata: {namespace: vision, name: train-4}, spec: *train}

# speech wants four pods, and its quota lets it create none.
- kind: Deployment
  metadata: {namespace: speech, name: decode}
  spec:
    replicas: 4
    template:
      spec:
        tolerations: [{key: nvidia.com/gpu, operator: Exists}]
        containers: [{name: main, resources: {requests: {cpu: 4, memory: 32Gi, nvidia.com/gpu: 1}}}]

- kind: Pod
  metadata: {namespace: search, name: index-1}
  spec: {nodeName: cpu-1, containers: [{name: main, resources: {requests: {cpu: 12, memory: 48Gi}}}]}

- kind: ResourceQuota
  metadata: {namespace: search, name: compute}
  spec: {hard: {requests.cpu: 24, requests.memory: 96Gi, requests.nvidia.com/gpu: 0}}
- kind: ResourceQuota
  metadata: {namespace: speech, name: compute}
  spec: {hard: {requests.cpu: 16, requests.memory: 128Gi, requests.nvidia.com/gpu: 0}}
- kind: ResourceQuota
  metadata: {namespace: vision, name: compute}
  spec: {hard: {requests.cpu: 48, requests.memory: 384Gi, requests.nvidia.com/gpu: 8}}
