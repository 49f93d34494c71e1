apiVersion: v1
kind: Service
metadata:
  name: {{ include "z4.headless" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "z4.labels" . | nindent 4 }}
    app.kubernetes.io/component: peers
spec:
  clusterIP: None
  # Peers must find each other in order to become ready.
  publishNotReadyAddresses: true
  selector:
    {{- include "z4.selectorLabels" . | nindent 4 }}
  ports:
    - {name: grpc, port: 6355, targetPort: grpc}
    - {name: raft, port: 6356, targetPort: raft}
    - {name: sql, port: 3306, targetPort: sql}
    - {name: http, port: 2112, targetPort: http}
