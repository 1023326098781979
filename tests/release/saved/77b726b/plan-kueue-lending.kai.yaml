apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: search
spec:
  resources:
    cpu:
      quota: 24000
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: 103079.215104
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 0
      limit: -1
      overQuotaWeight: 1
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: speech
spec:
  resources:
    cpu:
      quota: 16000
      limit: -1
      overQuotaWeight: 3
    memory:
      quota: 137438.953472
      limit: -1
      overQuotaWeight: 3
    gpu:
      quota: 4
      limit: -1
      overQuotaWeight: 3
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: vision
spec:
  resources:
    cpu:
      quota: 48000
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: 412316.860416
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 4
      limit: -1
      overQuotaWeight: 1
