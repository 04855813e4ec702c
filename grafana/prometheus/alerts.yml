groups:
  - name: kptpd
    rules:
      # Under another job name, a daemon is missed for a day after its last answer.
      - alert: KptpdDown
        expr: up{job="kptpd"} == 0 or (up == 0 and on (job, instance) last_over_time(kptpd_healthy[1d]))
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "kptpd on {{ $labels.instance }} does not answer."

      - alert: KptpdUnlocked
        expr: kptpd_state{state="unlocked"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is not in sync. "kptpd status" there says why.'

      - alert: KptpdAlarm
        expr: kptpd_alarm{alarm!~"client_missing|false_source|sources_disagree"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has the alarm {{ $labels.alarm }}. "kptpd status" there gives the remedy.'

      # The clients are those of the option expected_clients.
      - alert: KptpdClientMissing
        expr: kptpd_expected_client_present == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not hear its client {{ $labels.client }}."

      # The share keeps a short pause of the queue from starting the wait again.
      - alert: KptpdCongested
        expr: avg_over_time(kptpd_congested[5m]) > 0.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The way {{ $labels.direction }} between {{ $labels.instance }} and its master has been congested for 15 minutes."

      # Set this to what your application can bear.
      - alert: KptpdErrorBoundHigh
        expr: kptpd_error_bound_seconds > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} may be {{ $value | humanizeDuration }} from its grandmaster."

      # A step before the first lock is expected.
      - alert: KptpdClockStepped
        expr: increase(kptpd_clock_steps_after_lock_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} was stepped after it had locked."

      - alert: KptpdMasterJumped
        expr: increase(kptpd_master_jumps_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The master of {{ $labels.instance }} has jumped. Its log gives the size."

      # The second part is a grandmaster that the others have outvoted, which has no series for itself as a source.
      - alert: KptpdFalseSource
        expr: |
          max by (job, instance, grandmaster) (kptpd_source_standing{standing="false"}) == 1
          or on (job, instance) max by (job, instance, grandmaster) (
            label_replace(kptpd_info, "grandmaster", "$1", "identity", "(.*)")
            and on (job, instance) kptpd_alarm{alarm="false_source"} == 1
          )
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} finds the time of the grandmaster {{ $labels.grandmaster }} false."

      - alert: KptpdSourcesDisagree
        expr: kptpd_alarm{alarm="sources_disagree"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The grandmasters that {{ $labels.instance }} measures disagree. "kptpd status" there lists them.'

      - alert: KptpdManyGrandmasters
        expr: count by (job, instance) (last_over_time(kptpd_grandmaster_info[15m])) > 2
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has had {{ $value }} grandmasters in 15 minutes."

      # Give separate PTP networks that share a domain number separate jobs.
      - alert: KptpdSplitDomain
        expr: |
          count by (job, domain) (
            count by (job, domain, grandmaster) (kptpd_grandmaster_info * on (job, instance) group_left (domain) kptpd_info)
          ) > 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Domain {{ $labels.domain }} has {{ $value }} grandmasters, so its clocks drift apart."
