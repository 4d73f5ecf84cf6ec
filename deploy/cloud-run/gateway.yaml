# Gateways only. Silos must accept connections from each other, so they run elsewhere in the same VPC.
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: topics-gateway
  annotations:
    # The hub checks tokens itself.
    run.googleapis.com/invoker-iam-disabled: "true"
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/minScale: "1"
        autoscaling.knative.dev/maxScale: "20"
        # A gateway keeps in touch with the cluster between requests.
        run.googleapis.com/cpu-throttling: "false"
        run.googleapis.com/network-interfaces: '[{"network":"default","subnetwork":"default"}]'
        run.googleapis.com/vpc-access-egress: private-ranges-only
    spec:
      # Every open stream counts as a request.
      containerConcurrency: 1000
      timeoutSeconds: 3600
      containers:
        - image: registry.example/topics-gateway:0.2.0
          # Cloud Run passes this as PORT. Responses stream over HTTP/1.1 with no further setting.
          ports:
            - { name: http1, containerPort: 8080 }
          env:
            # Below timeoutSeconds, so that the hub ends each stream with topics.reconnect before Cloud Run cuts it.
            - name: Topics__Stream__MaxLifetime
              value: 55m
            - name: Topics__Redis
              valueFrom:
                secretKeyRef: { name: topics-redis, key: latest }
            - name: Topics__Auth__Key
              valueFrom:
                secretKeyRef: { name: topics-auth-key, key: latest }
          startupProbe:
            httpGet: { path: /readyz }
            periodSeconds: 2
            failureThreshold: 100
          livenessProbe:
            httpGet: { path: /healthz }
            timeoutSeconds: 5
          resources:
            limits: { cpu: "1", memory: 1Gi }
