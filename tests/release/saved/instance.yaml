supply: {cpu: 9.5, memory: 18Gi, nvidia.com/gpu: 4}
units: {cpu: 0.001, memory: 1Gi}
agents:
  a:
    demand: {cpu: 1, memory: 4Gi, nvidia.com/gpu: 1}
    weight: "2/3"
    min_tasks: 1
    group: "no"
  "007":
    demand: {cpu: 1.5, memory: 1Gi}
    max_tasks: 3
rules: {guarantee_share: true, envy: 1}
