# start-cluster fills in the words in capitals.
apiVersion: v1
kind: PersistentVolume
metadata:
  name: volume-NUMBER
spec:
  capacity: {storage: 10Gi}
  accessModes: [ReadWriteOnce]
  local: {path: FOLDER}
  nodeAffinity:
    required:
      nodeSelectorTerms:
        - matchExpressions: [{key: kubernetes.io/hostname, operator: Exists}]
