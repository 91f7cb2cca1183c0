apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mlcs
  labels: {app.kubernetes.io/name: mlcs}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mlcs}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: mlcs}
      ports: [{port: 7464, protocol: TCP}]
    # Label the namespace of your Prometheus `mlcs-metrics=allowed`.
    - from:
        - namespaceSelector:
            matchLabels: {mlcs-metrics: allowed}
      ports: [{port: 9464, protocol: TCP}]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: mlcs}
      ports: [{port: 7464, protocol: TCP}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
