# yaml-language-server: $schema=../schema/device.schema.json
name: Wrist oximeter
manufacturer: Example Medical
model: OX-1
type: MDC_DEV_ANALY_SAT_O2_MDS
clock: corrected
report: { every: 60s }
virtualDevices:
  - id: vd1
    code: MDC_DEV_ANALY_SAT_O2_VMD
    channels:
      - id: ch1
        code: MDC_DEV_ANALY_SAT_O2_CHAN
        metrics:
          # A sensor gives the values under `missing` when it has no reading.
          - { key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", period: 1s, missing: [0, 127] }
          - { key: pulse, code: MDC_PULS_OXIM_PULS_RATE, unit: /min, period: 1s, range: [25, 250], missing: [0, 255] }
settings:
  - { key: spo2_low, component: vd1/ch1/spo2, unit: "%", range: [20, 99], default: 90 }
  - { key: spo2_alarm, component: vd1/ch1/spo2, type: alarmStatus }
alerts:
  - { key: low_spo2, metric: spo2, below: spo2_low, delay: 10s, priority: high, disableWith: spo2_alarm }
