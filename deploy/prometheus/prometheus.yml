global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: privity
    static_configs:
      - targets: ["sequencer:9464", "sequencer2:9464", "mediator:9464", "p1:9464", "p2:9464"]
