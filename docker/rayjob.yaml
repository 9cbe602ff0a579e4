# The paper's study on KubeRay 1.6 or later. Push the image to your registry and name it below.
#
#   kubectl create secret generic gurobi --from-file=gurobi.lic      # optional
#   kubectl apply -f docker/volume.yaml -f docker/rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: recovery-games
spec:
  entrypoint: python -m pipeline.sweep experiment=paper network=shelby certify=all output=/data/shelby-paper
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
