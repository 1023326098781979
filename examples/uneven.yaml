supply: {cpu: 96, memory: 512Gi, gpu: 16}
agents:
  vision: {demand: {cpu: 4, memory: 32Gi, gpu: 2}}
  speech: {demand: {cpu: 1, memory: 8Gi, gpu: 1}}
  search: {demand: {cpu: 2, memory: 32Gi}}
  etl: {demand: {cpu: 12, memory: 48Gi}}
