# Whoever reaches a silo's cluster ports or Redis can read and write every topic, with no token.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: topics-silo
spec:
  podSelector:
    matchLabels: { app: topics-silo }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: topics-silo }
      ports:
        - port: 11111
    - from:
        - podSelector:
            matchLabels: { app: topics-gateway }
      ports:
        - port: 30000
    # Health, and metrics behind a token.
    - ports:
        - port: 8081
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: topics-redis
spec:
  podSelector:
    matchLabels: { app: topics-redis }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: topics-silo }
        - podSelector:
            matchLabels: { app: topics-gateway }
      ports:
        - port: 6379
