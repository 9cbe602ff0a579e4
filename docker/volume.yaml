# Where the KubeRay jobs keep their results. Only the head mounts it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: recovery-games
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
