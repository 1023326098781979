supply: {cpu: 96, memory: 512Gi, gpu: 8}
agents:
  vision: {demand: {cpu: 16, memory: 32Gi, gpu: 4}}
  speech: {demand: {cpu: 12, memory: 32Gi, gpu: 1}}
  search: {demand: {cpu: 16, memory: 8Gi}}
