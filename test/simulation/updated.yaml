# Synthetic: three-delays.yaml after a firmware update, which moves and rescales its metrics, reorders the rest,
# and has a wrong clock put right.
name: Traced oximeter
manufacturer: Example Medical
model: TR-2
type: MDC_DEV_ANALY_SAT_O2_MDS
clock: corrected
report: { every: 10s, checkIn: 30min }
virtualDevices:
  - id: vd1
    code: MDC_DEV_ANALY_SAT_O2_VMD
    channels:
      - id: ch1
        code: MDC_DEV_ANALY_SAT_O2_CHAN
        metrics:
          - { key: serial, code: { system: "urn:fhirwick:example:metric", code: serial }, unit: "1", decimals: 1, period: 1s }
          - { key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", period: 1s }
settings:
  - { key: alarms, type: alarmStatus, pause: 30s }
  - { key: spo2_low, unit: "%", range: [20, 99], default: 90 }
alerts:
  - { key: late, metric: spo2, below: spo2_low, delay: 45s, priority: high, disableWith: alarms }
  - { key: soon, metric: spo2, below: spo2_low, delay: 10s, priority: medium, disableWith: alarms }
  - { key: at_once, metric: spo2, below: spo2_low, priority: low }
