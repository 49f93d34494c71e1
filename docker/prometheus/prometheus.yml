# For the monitoring profile of docker-compose.yaml.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: z4
    static_configs:
      - targets: [peer1:2112, peer2:2112, peer3:2112]
