# For "promtool test rules". Each case has a daemon that should alert and one that should not.
rule_files:
  - ../../grafana/prometheus/alerts.yml

tests:
  - name: down
    interval: 1m
    input_series:
      - { series: 'up{job="kptpd", instance="dead"}', values: 0x10 }
      - { series: 'up{job="kptpd", instance="restarted"}', values: 1 1 1 1 0 0 1x4 }
      - { series: 'up{job="clocks", instance="died"}', values: 1 0x9 }
      - { series: 'kptpd_healthy{job="clocks", instance="died"}', values: 1 stale }
      - { series: 'up{job="node", instance="other"}', values: 0x10 }
    alert_rule_test:
      - alertname: KptpdDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, job: kptpd, instance: dead }
            exp_annotations: { summary: kptpd on dead does not answer. }
          - exp_labels: { severity: critical, job: clocks, instance: died }
            exp_annotations: { summary: kptpd on died does not answer. }

  - name: unlocked
    interval: 1m
    input_series:
      - { series: 'kptpd_state{instance="stuck", state="unlocked"}', values: 1x10 }
      - { series: 'kptpd_state{instance="started", state="unlocked"}', values: 1 1 0x8 }
      - { series: 'kptpd_state{instance="started", state="locked"}', values: 0 0 1x8 }
    alert_rule_test:
      - { alertname: KptpdUnlocked, eval_time: 4m, exp_alerts: [] }
      - alertname: KptpdUnlocked
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, instance: stuck, state: unlocked }
            exp_annotations: { summary: 'stuck is not in sync. "kptpd status" there says why.' }

  - name: alarm
    interval: 1m
    input_series:
      - { series: 'kptpd_alarm{instance="a", alarm="holdover"}', values: 0 1x9 }
      - { series: 'kptpd_alarm{instance="a", alarm="link_down"}', values: 0 0 0 0 0 1 0x4 }
    alert_rule_test:
      - alertname: KptpdAlarm
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, alarm: holdover }
            exp_annotations: { summary: 'a has the alarm holdover. "kptpd status" there gives the remedy.' }

  - name: jump of the master
    interval: 1m
    input_series:
      - { series: 'kptpd_master_jumps_total{instance="jumped"}', values: 0 0 0 1x20 }
      - { series: 'kptpd_master_jumps_total{instance="long ago"}', values: 2x23 }
      - { series: 'kptpd_master_jumps_total{instance="restarted"}', values: 2 2 0x21 }
    alert_rule_test:
      - alertname: KptpdMasterJumped
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, instance: jumped }
            exp_annotations: { summary: The master of jumped has jumped. Its log gives the size. }
      - { alertname: KptpdMasterJumped, eval_time: 15m, exp_alerts: [] }

  - name: false source
    interval: 1m
    input_series:
      - {
          series: 'kptpd_source_standing{instance="a", port="eth0", grandmaster="g1", standing="false"}',
          values: 0 1x9,
        }
      - {
          series: 'kptpd_source_standing{instance="a", port="wlan0", grandmaster="g1", standing="false"}',
          values: 0 1x9,
        }
      - { series: 'kptpd_source_standing{instance="a", port="eth0", grandmaster="g2", standing="false"}', values: 0x10 }
      - {
          series: 'kptpd_source_standing{instance="a", port="eth0", grandmaster="g2", standing="chosen"}',
          values: 1x10,
        }
      - { series: 'kptpd_alarm{instance="a", alarm="false_source"}', values: 0 1x9 }
      - { series: 'kptpd_info{instance="a", identity="c1"}', values: 1x10 }
      - { series: 'kptpd_alarm{instance="leader", alarm="false_source"}', values: 0 1x9 }
      - { series: 'kptpd_info{instance="leader", identity="g1"}', values: 1x10 }
      - { series: 'kptpd_alarm{instance="standby", alarm="false_source"}', values: 0x10 }
      - { series: 'kptpd_info{instance="standby", identity="g2"}', values: 1x10 }
    alert_rule_test:
      - alertname: KptpdFalseSource
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, grandmaster: g1 }
            exp_annotations: { summary: a finds the time of the grandmaster g1 false. }
          - exp_labels: { severity: critical, instance: leader, grandmaster: g1 }
            exp_annotations: { summary: leader finds the time of the grandmaster g1 false. }
      - { alertname: KptpdAlarm, eval_time: 5m, exp_alerts: [] }

  - name: disagreeing sources
    interval: 1m
    input_series:
      - { series: 'kptpd_alarm{instance="lasting", alarm="sources_disagree"}', values: 0 1x9 }
      - { series: 'kptpd_alarm{instance="brief", alarm="sources_disagree"}', values: 0 0 0 0 0 1 0x4 }
    alert_rule_test:
      - alertname: KptpdSourcesDisagree
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, instance: lasting, alarm: sources_disagree }
            exp_annotations:
              { summary: 'The grandmasters that lasting measures disagree. "kptpd status" there lists them.' }
      - { alertname: KptpdAlarm, eval_time: 5m, exp_alerts: [] }

  - name: missing client
    interval: 1m
    input_series:
      - { series: 'kptpd_expected_client_present{instance="robot", client="lidar"}', values: 1 1 0x8 }
      - { series: 'kptpd_expected_client_present{instance="robot", client="rebooted"}', values: 1x4 0 1x4 }
      - { series: 'kptpd_alarm{instance="robot", alarm="client_missing"}', values: 0 0 1x8 }
    alert_rule_test:
      - { alertname: KptpdAlarm, eval_time: 5m, exp_alerts: [] }
      - alertname: KptpdClientMissing
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, instance: robot, client: lidar }
            exp_annotations: { summary: robot does not hear its client lidar. }

  - name: congestion
    interval: 1m
    input_series:
      - { series: 'kptpd_congested{instance="lasting", direction="up"}', values: 1x8 0 1x20 }
      - { series: 'kptpd_congested{instance="lasting", direction="down"}', values: 0x30 }
      - { series: 'kptpd_congested{instance="one transfer", direction="up"}', values: 0x5 1x9 0x15 }
    alert_rule_test:
      - { alertname: KptpdCongested, eval_time: 14m, exp_alerts: [] }
      - alertname: KptpdCongested
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: warning, instance: lasting, direction: up }
            exp_annotations: { summary: The way up between lasting and its master has been congested for 15 minutes. }

  - name: error bound
    interval: 1m
    input_series:
      - { series: 'kptpd_error_bound_seconds{instance="far"}', values: 0.025x10 }
      - { series: 'kptpd_error_bound_seconds{instance="near"}', values: 0.002x10 }
    alert_rule_test:
      - alertname: KptpdErrorBoundHigh
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: far }
            exp_annotations: { summary: far may be 25ms from its grandmaster. }

  - name: steps
    interval: 1m
    input_series:
      - { series: 'kptpd_clock_steps_total{instance="late"}', values: 0 0 0 1x20 }
      - { series: 'kptpd_clock_steps_after_lock_total{instance="late"}', values: 0 0 0 1x20 }
      - { series: 'kptpd_clock_steps_after_lock_total{instance="first"}', values: 0x23 }
      - { series: 'kptpd_clock_steps_total{instance="first"}', values: 0 0 0 1x20 }
    alert_rule_test:
      - alertname: KptpdClockStepped
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, instance: late }
            exp_annotations: { summary: The clock of late was stepped after it had locked. }
      - { alertname: KptpdClockStepped, eval_time: 20m, exp_alerts: [] }

  - name: many grandmasters
    interval: 1m
    input_series:
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="restless", grandmaster="x"}', values: 1 stale }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="restless", grandmaster="y"}', values: _ 1 stale }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="restless", grandmaster="z"}', values: _ _ 1x8 }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="failover", grandmaster="x"}', values: 1 stale }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="failover", grandmaster="z"}', values: _ 1x9 }
    alert_rule_test:
      - alertname: KptpdManyGrandmasters
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, job: kptpd, instance: restless }
            exp_annotations: { summary: restless has had 3 grandmasters in 15 minutes. }

  - name: split domain
    interval: 1m
    input_series:
      - { series: 'kptpd_info{job="kptpd", instance="a", domain="0"}', values: 1x10 }
      - { series: 'kptpd_info{job="kptpd", instance="b", domain="0"}', values: 1x10 }
      - { series: 'kptpd_info{job="kptpd", instance="c", domain="7"}', values: 1x10 }
      - { series: 'kptpd_info{job="kptpd", instance="d", domain="7"}', values: 1x10 }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="a", grandmaster="x"}', values: 1x10 }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="b", grandmaster="y"}', values: 1x10 }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="c", grandmaster="z"}', values: 1x10 }
      - { series: 'kptpd_grandmaster_info{job="kptpd", instance="d", grandmaster="z"}', values: 1x10 }
    alert_rule_test:
      - alertname: KptpdSplitDomain
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: kptpd, domain: "0" }
            exp_annotations: { summary: "Domain 0 has 2 grandmasters, so its clocks drift apart." }
