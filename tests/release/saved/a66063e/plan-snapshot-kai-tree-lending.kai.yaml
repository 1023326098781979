apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: search
spec:
  resources:
    cpu:
      quota: 32000
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: 137438.953472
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
  name: research
spec:
  resources:
    cpu:
      quota: 64000
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: 549755.813888
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 8
      limit: -1
      overQuotaWeight: 1
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: speech
spec:
  parentQueue: research
  resources:
    cpu:
      quota: 20000
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: 171798.69184
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 4
      limit: -1
      overQuotaWeight: 1
---
apiVersion: scheduling.run.ai/v2
kind: Queue
metadata:
  name: vision
spec:
  parentQueue: research
  resources:
    cpu:
      quota: 44000
      limit: -1
      overQuotaWeight: 1
    memory:
      quota: 377957.122048
      limit: -1
      overQuotaWeight: 1
    gpu:
      quota: 4
      limit: -1
      overQuotaWeight: 1
