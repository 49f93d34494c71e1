# For `promtool test rules`: each alert fires when it should, and none on a healthy cluster.
rule_files:
  - ../prometheus/alerts.yml

tests:
  - name: an election, a brief lag, a paused queue and a steady disk raise nothing
    interval: 1m
    input_series:
      - {series: 'up{job="z4", instance="a"}', values: 1x4 0 1x30}
      - {series: 'up{job="other", instance="c"}', values: 0x35}
      - {series: 'z4_is_leader{job="z4", instance="a"}', values: 1x4 0x30}
      - {series: 'z4_is_leader{job="z4", instance="b"}', values: 0x5 1x29}
      - {series: 'z4_follower_reachable{job="z4", instance="b", peer="a"}', values: 1x4 0 1x30}
      - {series: 'z4_follower_lag_entries{job="z4", instance="b", peer="a"}', values: 0x4 5000 3x30}
      - {series: 'z4_queue_oldest_ready_age_seconds{job="z4", instance="a", queue="q"}', values: 30x35}
      - {series: 'z4_queue_oldest_ready_age_seconds{job="z4", instance="a", queue="p"}', values: 900+60x35}
      - {series: 'z4_queue_paused{job="z4", instance="a", queue="p"}', values: 1x35}
      - {series: 'z4_queue_tasks{job="z4", instance="a", queue="q", state="ready"}', values: 9x35}
      - {series: 'z4_queue_tasks{job="z4", instance="a", queue="q", state="dead"}', values: 0x35}
      - {series: 'z4_disk_free_bytes{job="z4", instance="a"}', values: 1000000000x35}
      - {series: 'z4_disk_low{job="z4", instance="a"}', values: 0x35}
      - {series: 'z4_last_damage{job="z4", instance="a"}', values: 0x35}
      - {series: 'z4_replicas_differ{job="z4", instance="a"}', values: 0x35}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[35m])
        eval_time: 35m
        exp_samples: []

  - name: each fault raises its alert once, in its own cluster
    interval: 1m
    input_series:
      - {series: 'z4_is_leader{job="z4", namespace="sound", instance="x"}', values: 1x30}
      - {series: 'z4_is_leader{job="z4", instance="a"}', values: 0x30}
      - {series: 'z4_is_leader{job="z4", instance="b"}', values: 0x30}
      - {series: 'up{job="z4", instance="a"}', values: 1x30}
      - {series: 'up{job="z4", instance="c"}', values: 0x30}
      - {series: 'z4_queue_paused{job="z4", instance="a", queue="q"}', values: 0x30}
      - {series: 'z4_queue_paused{job="z4", namespace="sound", instance="x", queue="q"}', values: 1x30}
      - {series: 'z4_last_damage{job="z4", instance="a"}', values: 0x9 600x20}
      - {series: 'z4_replicas_differ{job="z4", instance="a"}', values: 1x30}
      - {series: 'z4_replicas_differ{job="z4", instance="b"}', values: 0x30}
      - {series: 'z4_follower_reachable{job="z4", instance="a", peer="c"}', values: 0x30}
      - {series: 'z4_follower_lag_entries{job="z4", instance="a", peer="b"}', values: 0+500x30}
      - {series: 'z4_queue_oldest_ready_age_seconds{job="z4", instance="a", queue="q"}', values: 0+60x30}
      - {series: 'z4_queue_oldest_ready_age_seconds{job="z4", instance="b", queue="q"}', values: 0+60x30}
      - {series: 'z4_queue_tasks{job="z4", instance="a", queue="q", state="dead"}', values: 2x30}
      - {series: 'z4_queue_tasks{job="z4", instance="b", queue="q", state="dead"}', values: 2x30}
      - {series: 'z4_disk_free_bytes{job="z4", instance="a"}', values: 2000000000-10000000x30}
      - {series: 'z4_disk_low{job="z4", instance="a"}', values: 0x30}
      - {series: 'z4_disk_free_bytes{job="z4", instance="b"}', values: 1000000x30}
      - {series: 'z4_disk_low{job="z4", instance="b"}', values: 1x30}
    promql_expr_test:
      - expr: sum without (alertstate, job, severity) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="Z4NoLeader"}', value: 1}
          - {labels: '{alertname="Z4PeerDown", instance="c"}', value: 1}
          - {labels: '{alertname="Z4FollowerUnreachable", peer="c"}', value: 1}
          - {labels: '{alertname="Z4FollowerLagging", peer="b"}', value: 1}
          - {labels: '{alertname="Z4OldBacklog", queue="q"}', value: 1}
          - {labels: '{alertname="Z4DeadTasks", queue="q"}', value: 1}
          - {labels: '{alertname="Z4DiskFilling", instance="a"}', value: 1}
          - {labels: '{alertname="Z4DiskFull", instance="b"}', value: 1}
          - {labels: '{alertname="Z4DamageFound", instance="a"}', value: 1}
          - {labels: '{alertname="Z4ReplicasDiffer"}', value: 1}

  - name: it is critical when all peers of one cluster are down, or its targets vanish
    interval: 1m
    input_series:
      - {series: 'up{job="z4", namespace="sound", instance="a"}', values: 1x30}
      - {series: 'up{job="z4", namespace="down", instance="a"}', values: 1x5 0x25}
      - {series: 'up{job="z4", namespace="down", instance="b"}', values: 1x9 0x21}
      - {series: 'up{job="z4", namespace="gone", instance="a"}', values: 1x5 stale}
      - {series: 'up{job="z4", namespace="moved", instance="a"}', values: 1x5 stale}
      - {series: 'up{job="z4", namespace="moved", instance="b"}', values: _x7 1x23}
    promql_expr_test:
      - expr: sum by (alertname, namespace) (max_over_time(ALERTS{alertstate="firing", severity="critical"}[30m]))
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="Z4AllPeersDown", namespace="down"}', value: 1}
          - {labels: '{alertname="Z4TargetsMissing", namespace="gone"}', value: 1}

  - name: no target at all is critical, also if there never was one
    interval: 1m
    input_series:
      - {series: 'up{job="other", instance="c"}', values: 1x10}
    alert_rule_test:
      - alertname: Z4TargetsMissing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Prometheus has no target for z4
              description: The peers are gone, or service discovery does not find them. No other alert can fire.

  - name: damage of more than a day ago is forgotten
    interval: 1m
    input_series:
      - {series: 'z4_last_damage{job="z4", instance="a"}', values: 60x1445}
    alert_rule_test:
      - {alertname: Z4DamageFound, eval_time: 24h5m, exp_alerts: []}
