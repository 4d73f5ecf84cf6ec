# One Redis on one volume. While it restarts, publishes wait or get 503.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: topics-redis
spec:
  serviceName: topics-redis
  replicas: 1
  selector:
    matchLabels: { app: topics-redis }
  template:
    metadata:
      labels: { app: topics-redis }
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: redis
          image: redis:7.4-alpine
          # Topics__Retention__MaxTotalBytes in silo.yaml keeps the events within this maxmemory.
          # The memory limit below is twice as much, because rewriting the append-only file can double Redis's memory.
          args: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory, 1gb, --maxmemory-policy, noeviction]
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe:
            exec:
              command: [sh, -c, redis-cli ping | grep -q PONG]
            periodSeconds: 2
          resources:
            requests: { cpu: 250m, memory: 2Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
# Not headless: the address stays the same when the pod is replaced.
apiVersion: v1
kind: Service
metadata:
  name: topics-redis
spec:
  selector: { app: topics-redis }
  ports:
    - { name: redis, port: 6379, targetPort: redis }
