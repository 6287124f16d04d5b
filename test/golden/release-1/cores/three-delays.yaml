# Synthetic. `serial` carries a number that no other reading has, so that each can be traced.
name: Traced oximeter
manufacturer: Example Medical
model: TR-1
type: MDC_DEV_ANALY_SAT_O2_MDS
report: { every: 10s, checkIn: 30min }
virtualDevices:
  - id: vd1
    code: MDC_DEV_ANALY_SAT_O2_VMD
    channels:
      - id: ch1
        code: MDC_DEV_ANALY_SAT_O2_CHAN
        metrics:
          - { key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", period: 1s }
          - { key: serial, code: { system: "urn:fhirwick:example:metric", code: serial }, unit: "1", period: 1s }
settings:
  - { key: spo2_low, unit: "%", range: [20, 99], default: 90 }
  - { key: alarms, type: alarmStatus, pause: 30s }
alerts:
  - { key: at_once, metric: spo2, below: spo2_low, priority: low }
  - { key: soon, metric: spo2, below: spo2_low, delay: 10s, priority: medium, disableWith: alarms }
  - { key: late, metric: spo2, below: spo2_low, delay: 45s, priority: high, disableWith: alarms }
