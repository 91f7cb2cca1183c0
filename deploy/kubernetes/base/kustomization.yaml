# An overlay must add the Secret `mlcs-token`, and name the image and the claim with the input.
# ../submit.sh writes one.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - workers.yaml
  - coordinator.yaml
  - network-policy.yaml
  - release.yaml
configMapGenerator:
  - name: mlcs-hosts
    literals:
      - hosts.txt=mlcs-worker
      # As many as the StatefulSet has replicas.
      - workers=4
    options:
      disableNameSuffixHash: true
      labels: {app.kubernetes.io/name: mlcs}
