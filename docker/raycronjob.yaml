# The reproduction, every Sunday night. Set up as for rayjob.yaml, and turn on the operator's
# RayCronJob feature gate. Runs that overlap on one day are kept apart by the output's lock.
apiVersion: ray.io/v1
kind: RayCronJob
metadata:
  name: recovery-games
spec:
  schedule: "0 2 * * 0"
  jobTemplate:
    entrypoint: bash /app/scripts/reproduce certify=all solver=auto
    shutdownAfterJobFinishes: true
    backoffLimit: 3 # a retry resumes from the volume
    rayClusterSpec:
      rayVersion: "2.61.0"
      authOptions:
        mode: token
      headGroupSpec:
        rayStartParams:
          num-cpus: "0"
        template:
          spec:
            securityContext: &user {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
            containers:
              - name: head
                image: &image recovery-games:0.5.0
                env: &env
                  # These turn off the metrics servers, which would not ask for the token.
                  - {name: RAY_enable_metrics_collection, value: "0"}
                  - {name: AUTOSCALER_METRIC_PORT, value: "-1"}
                  - {name: DASHBOARD_METRIC_PORT, value: "-1"}
                  - {name: REPRODUCE_ROOT, value: /data/reproduce}
                resources:
                  limits: {cpu: "1", memory: 4Gi}
                volumeMounts:
                  - {name: results, mountPath: /data}
            volumes:
              - name: results
                persistentVolumeClaim: {claimName: recovery-games}
      workerGroupSpecs:
        - groupName: workers
          replicas: 4
          minReplicas: 0
          maxReplicas: 4
          rayStartParams: {}
          template:
            spec:
              securityContext: *user
              containers:
                - name: worker
                  image: *image
                  env: *env
                  resources:
                    limits: {cpu: "4", memory: 5Gi}
                  volumeMounts:
                    - {name: gurobi, mountPath: /opt/gurobi, readOnly: true}
              volumes:
                - name: gurobi
                  secret: {secretName: gurobi, optional: true}
