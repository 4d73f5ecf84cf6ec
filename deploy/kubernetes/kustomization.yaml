apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: topics
resources:
  - redis.yaml
  - silo.yaml
  - gateway.yaml
  - network-policy.yaml
# Where you pushed the images that deploy/Dockerfile builds.
images:
  - name: topics-silo
    newName: registry.example/topics-silo
    newTag: 0.2.0
  - name: topics-gateway
    newName: registry.example/topics-gateway
    newTag: 0.2.0
