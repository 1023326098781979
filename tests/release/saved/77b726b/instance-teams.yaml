supply: {cpu: 96, memory: 768Gi, nvidia.com/gpu: 16}
units: {memory: 1Mi}
agents:
  vision:
    shapes:
      train:
        demand: {cpu: 8, memory: 64Gi, nvidia.com/gpu: 2}
        running: 7
        waiting: 2
        value: 10
      label:
        demand: {cpu: 2, memory: 8Gi}
        running: 3
  speech:
    shapes:
      decode:
        demand: {cpu: 4, memory: 24Gi, nvidia.com/gpu: 1}
        running: 2
        waiting: 6
        value: 4
rules: {guarantee_share: true, reserve: true}
