# yaml-language-server: $schema=../../schema/device.schema.json
name: ECG patch
manufacturer: Example Medical
model: EP-3
type: MDC_DEV_ECG_MDS
clock: corrected
report: { every: 5s }
virtualDevices:
  - id: vd1
    code: MDC_DEV_ECG_VMD
    measurementPrinciple: electrical
    channels:
      - id: ch1
        code: MDC_DEV_ECG_CHAN
        metrics:
          - { key: i, code: MDC_ECG_ELEC_POTL_I, type: Array, unit: mV, rate: 250, factor: 0.005 }
          - { key: ii, code: MDC_ECG_ELEC_POTL_II, type: Array, unit: mV, rate: 250, factor: 0.005 }
          - { key: iii, code: MDC_ECG_ELEC_POTL_III, type: Array, unit: mV, rate: 250, factor: 0.005 }
          - { key: hr, code: MDC_ECG_HEART_RATE, unit: /min, period: 1s, missing: 0 }
