apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: a
spec:
  resources:
    cpu:
      quota: 4000
      limit: 4000
      overQuotaWeight: 1
    memory:
      quota: 12884.901888
      limit: 12884.901888
      overQuotaWeight: 1
    gpu:
      quota: 3
      limit: 3
      overQuotaWeight: 1
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: b
spec:
  resources:
    cpu:
      quota: 4000
      limit: 4000
      overQuotaWeight: 1
    memory:
      quota: 12884.901888
      limit: 12884.901888
      overQuotaWeight: 1
    gpu:
      quota: 1
      limit: 1
      overQuotaWeight: 1
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: c
spec:
  resources:
    cpu:
      quota: -1
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: -1
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 0
      limit: 0
      overQuotaWeight: 1
