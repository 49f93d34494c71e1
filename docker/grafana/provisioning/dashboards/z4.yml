apiVersion: 1
providers:
  - name: z4
    type: file
    options:
      path: /etc/grafana/dashboards
