apiVersion: v1
kind: Service
metadata:
  name: mlcs-worker
  labels: {app.kubernetes.io/name: mlcs}
spec:
  # The name resolves to every worker, ready or not; the coordinator waits for them itself.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: mlcs, app.kubernetes.io/component: worker}
  ports:
    - {name: grpc, port: 7464}
    - {name: metrics, port: 9464}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mlcs-worker
  labels: {app.kubernetes.io/name: mlcs}
spec:
  serviceName: mlcs-worker
  replicas: 4
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: mlcs, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mlcs, app.kubernetes.io/component: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: mlcs
          command: [worker]
          # Threads and the memory budget follow from the limits below.
          args:
            - --listen=[::]:7464
            - --metrics=[::]:9464
            - --token-file=/secret/token
            - --spill-dir=/tmp
            - --log-format=json
          ports:
            - {name: grpc, containerPort: 7464}
            - {name: metrics, containerPort: 9464}
          readinessProbe:
            grpc: {port: 7464}
          livenessProbe:
            grpc: {port: 7464}
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi}
            limits: {cpu: "4", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: token, mountPath: /secret, readOnly: true}
            - {name: spill, mountPath: /tmp}
      volumes:
        - name: token
          secret: {secretName: mlcs-token}
        - name: spill
          emptyDir: {}
