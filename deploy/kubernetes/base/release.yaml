# Scales the workers to none when the coordinator's Job has ended, however it did.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: mlcs-release
  labels: {app.kubernetes.io/name: mlcs}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: mlcs-release
  labels: {app.kubernetes.io/name: mlcs}
rules:
  - {apiGroups: [batch], resources: [jobs], resourceNames: [mlcs-coordinator], verbs: [get, list, watch]}
  - {apiGroups: [apps], resources: [statefulsets], resourceNames: [mlcs-worker], verbs: [get]}
  - {apiGroups: [apps], resources: [statefulsets/scale], resourceNames: [mlcs-worker], verbs: [get, patch, update]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: mlcs-release
  labels: {app.kubernetes.io/name: mlcs}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: mlcs-release}
subjects: [{kind: ServiceAccount, name: mlcs-release}]
---
apiVersion: batch/v1
kind: Job
metadata:
  name: mlcs-release
  labels: {app.kubernetes.io/name: mlcs}
spec:
  backoffLimit: 1000
  template:
    metadata:
      # Under another name, since the NetworkPolicy would keep it from the API server.
      labels: {app.kubernetes.io/name: mlcs-release}
    spec:
      restartPolicy: Never
      serviceAccountName: mlcs-release
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      initContainers:
        - name: wait
          image: registry.k8s.io/kubectl:v1.34.3
          # A Job has no condition for as long as it runs.
          args: [wait, job/mlcs-coordinator, "--for=jsonpath={.status.conditions[0].status}=True", --timeout=720h]
          resources: &small
            requests: {cpu: 10m, memory: 64Mi}
            limits: {cpu: 200m, memory: 128Mi}
          securityContext: &restricted
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: scale
          image: registry.k8s.io/kubectl:v1.34.3
          args: [scale, statefulset/mlcs-worker, --replicas=0]
          resources: *small
          securityContext: *restricted
