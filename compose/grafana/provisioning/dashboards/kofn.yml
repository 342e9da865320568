apiVersion: 1
providers:
  - name: kofn
    type: file
    options:
      path: /etc/kofn/dashboards
