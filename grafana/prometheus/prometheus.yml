global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: kptpd
    static_configs:
      # One for each daemon. One on another host needs a metrics_address that this host can reach.
      - targets: ["127.0.0.1:9319"]
