# Copy to /etc/grafana/provisioning/datasources/, unless Grafana already knows your Prometheus.
apiVersion: 1
datasources:
  - name: Prometheus for kptpd
    uid: kptpd-prometheus
    type: prometheus
    access: proxy
    url: http://localhost:9090
    jsonData:
      # The scrape_interval of prometheus.yml, from which Grafana works out the window of its rates.
      timeInterval: 15s
