# Copy to /etc/grafana/provisioning/dashboards/, and dashboards/kptpd.json to the path below.
apiVersion: 1
providers:
  - name: kptpd
    type: file
    options:
      path: /var/lib/grafana/dashboards/kptpd
