# What the device is and measures. `fhirwick check device.yaml` shows its tree, and what a report costs.
name: My oximeter
manufacturer: My company
model: MY-1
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
          # Each key is a name in C: spo2 is FHIRWICK_METRIC_SPO2.
          - { key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", period: 1s }
          - { key: pulse, code: MDC_PULS_OXIM_PULS_RATE, unit: /min, period: 1s }
