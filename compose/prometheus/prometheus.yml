# start.sh writes the two files under /tmp/kofn-prometheus from the environment, which this file cannot read.
global:
  # A point lasts for seconds.
  scrape_interval: 1s
  scrape_timeout: 1s

scrape_configs:
  - job_name: harness
    authorization:
      credentials_file: /tmp/kofn-prometheus/token
    file_sd_configs:
      - files: [/tmp/kofn-prometheus/harness.json]

  - job_name: gateway
    authorization:
      credentials_file: /tmp/kofn-prometheus/token
    static_configs:
      - targets: ["gateway:8080"]

  - job_name: node
    authorization:
      credentials_file: /tmp/kofn-prometheus/token
    # The service's name has one address for each container.
    dns_sd_configs:
      - names: [node]
        type: A
        port: 9464
        refresh_interval: 5s
