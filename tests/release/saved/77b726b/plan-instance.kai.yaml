apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: a
spec:
  resources:
    cpu:
      quota: 29300
      limit: 29300
      overQuotaWeight: 1
    memory:
      quota: -1
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 11
      limit: 11
      overQuotaWeight: 1
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: b
spec:
  resources:
    cpu:
      quota: 6700
      limit: 6700
      overQuotaWeight: 1
    memory:
      quota: -1
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 2
      limit: 2
      overQuotaWeight: 1
