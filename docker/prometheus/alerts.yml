# A cluster is the peers with the same `job` and, on Kubernetes, `namespace`.
groups:
  - name: z4
    rules:
      - alert: Z4NoLeader
        expr: max by (namespace, job) (z4_is_leader) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.job }} has no leader"
          description: Pushes and deliveries fail until a majority of the peers run and reach each other.

      # A peer that is down exports nothing, so the rules on z4's own metrics are silent when all are.
      - alert: Z4AllPeersDown
        expr: max by (namespace, job) (up{job=~".*z4.*"}) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "No peer of {{ $labels.job }} can be scraped"
          description: Unless the fault is in the scraping, the cluster serves nothing. Start its peers.

      # A cluster is missed for a day after its targets have gone, and for good if none is left.
      - alert: Z4TargetsMissing
        expr: >-
          (group by (namespace, job) (present_over_time(up{job=~".*z4.*"}[1d]))
          unless group by (namespace, job) (up{job=~".*z4.*"}))
          or on () absent(up{job=~".*z4.*"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: 'Prometheus has no target for {{ or $labels.job "z4" }}'
          description: The peers are gone, or service discovery does not find them. No other alert can fire.

      - alert: Z4PeerDown
        expr: up{job=~".*z4.*"} == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: Check that the peer runs. If it has exited, the last line of its log says why.

      - alert: Z4FollowerUnreachable
        expr: min by (namespace, job, peer) (z4_follower_reachable) == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "The leader of {{ $labels.job }} does not hear from {{ $labels.peer }}"
          description: The cluster can bear one failure fewer. Bring the peer back, or remove it.

      - alert: Z4FollowerLagging
        expr: max by (namespace, job, peer) (z4_follower_lag_entries) > 1000
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.peer }} is {{ $value }} entries behind"
          description: Writes would stall if another peer failed now. Check its disk and its network.

      - alert: Z4OldBacklog
        expr: >-
          max by (namespace, job, queue) (z4_queue_oldest_ready_age_seconds) > 600
          unless max by (namespace, job, queue) (z4_queue_paused) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A task of {{ $labels.queue }} has waited {{ $value | humanizeDuration }}"
          description: The queue has no consumer, or its consumers do not keep up.

      - alert: Z4DeadTasks
        expr: max by (namespace, job, queue) (z4_queue_tasks{state="dead"}) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.queue }} has {{ $value }} dead tasks"
          description: They have used up their attempts. Read their last error, then redrive or delete them.

      - alert: Z4DiskFilling
        expr: >-
          predict_linear(z4_disk_free_bytes[1h], 4 * 3600) < 128 * 1024 * 1024
          and z4_disk_low == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within four hours"
          description: Drain the backlog, or enlarge the disks of all peers.

      - alert: Z4DiskFull
        expr: z4_disk_low == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The disk of {{ $labels.instance }} is full"
          description: A leader in this state refuses pushes, and a follower is about to stop.

      - alert: Z4DamageFound
        expr: z4_last_damage > 0 and time() - z4_last_damage < 24 * 3600
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has found damage in its files"
          description: Its log names the file and says what to do; read it before any restart. Check or replace its disk.

      - alert: Z4ReplicasDiffer
        expr: max by (namespace, job) (z4_replicas_differ) == 1
        labels:
          severity: critical
        annotations:
          summary: "The peers of {{ $labels.job }} hold different tasks"
          description: Run z4t compare. Stop the peer that differs, move its data folder away and start it.
