apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mlcs-state
  labels: {app.kubernetes.io/name: mlcs}
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: mlcs-coordinator
  labels: {app.kubernetes.io/name: mlcs}
spec:
  # Every new pod resumes from the checkpoint.
  backoffLimit: 10
  podFailurePolicy:
    rules:
      # Bad usage or input fails the same way every time.
      - action: FailJob
        onExitCodes: {containerName: coordinator, operator: In, values: [2]}
      # An eviction is no fault of the job, and does not count against the limit.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # Any other stop is retried but counted, so that a job with --time-limit cannot loop for ever.
      - action: Count
        onExitCodes: {containerName: coordinator, operator: In, values: [3]}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mlcs, app.kubernetes.io/component: coordinator}
    spec:
      restartPolicy: Never
      # Time for the last checkpoint.
      terminationGracePeriodSeconds: 300
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: coordinator
          image: mlcs
          command: [coordinator]
          args:
            - --workers=/config/hosts.txt
            # With fewer, the input might not fit, and the job would fail for good.
            - --min-workers=$(MLCS_WORKERS)
            - --worker-wait=10m
            - --token-file=/secret/token
            - --checkpoint=/state/$(MLCS_STATE)
            - --metrics=[::]:9464
            - --format=json
            - --output=/state/$(MLCS_RESULT)
            - /data/$(MLCS_INPUT)
          env:
            - {name: MLCS_INPUT, value: input.fa}
            - {name: MLCS_STATE, value: checkpoints}
            - {name: MLCS_RESULT, value: result.json}
            # A Job cannot be changed, and the number of workers can.
            - name: MLCS_WORKERS
              valueFrom:
                configMapKeyRef: {name: mlcs-hosts, key: workers}
          ports:
            - {name: metrics, containerPort: 9464}
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi}
            limits: {cpu: "4", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data, readOnly: true}
            - {name: state, mountPath: /state}
            - {name: hosts, mountPath: /config, readOnly: true}
            - {name: token, mountPath: /secret, readOnly: true}
            - {name: spill, mountPath: /tmp}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: mlcs-data, readOnly: true}
        - name: state
          persistentVolumeClaim: {claimName: mlcs-state}
        - name: hosts
          configMap: {name: mlcs-hosts}
        - name: token
          secret: {secretName: mlcs-token}
        - name: spill
          emptyDir: {}
