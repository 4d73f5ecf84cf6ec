# Silos need no Service: each writes its pod's address to Redis, where the other nodes find it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topics-silo
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app: topics-silo }
  template:
    metadata:
      labels: { app: topics-silo }
    spec:
      # A process exits within 9 s of SIGTERM.
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: topics-silo }
      containers:
        - name: silo
          image: topics-silo
          env:
            - name: Topics__Redis
              value: topics-redis:6379
            # This fits maxmemory in redis.yaml, so change them together. See "Sizing Redis" in docs/deployment.md.
            - name: Topics__Retention__MaxTotalBytes
              value: 400MiB
            - name: Topics__Auth__Key
              valueFrom:
                secretKeyRef: { name: topics, key: auth-key }
            - name: Topics__Cluster__AdvertisedAddress
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
          ports:
            - { name: http, containerPort: 8081 }
            - { name: silos, containerPort: 11111 }
            - { name: gateways, containerPort: 30000 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          # No CPU limit: a throttled silo misses the others' probes and is voted out.
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: { sizeLimit: 64Mi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topics-silo
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: topics-silo }
