supply: {cpu: 96, memory: 768Gi, nvidia.com/gpu: 16}
agents:
  vision: {demand: {cpu: 8, memory: 64Gi, nvidia.com/gpu: 2}, weight: 2}
  speech: {demand: {cpu: 4, memory: 24Gi, nvidia.com/gpu: 1}}
  search: {demand: {cpu: 1500m, memory: 6Gi}, max_tasks: 20}
