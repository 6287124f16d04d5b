# yaml-language-server: $schema=../schema/device.schema.json
name: ECG patch
manufacturer: Example Medical
model: EP-1
type: MDC_DEV_ECG_MDS
clock: corrected
report: { every: 10s }
virtualDevices:
  - id: vd1
    code: MDC_DEV_ECG_VMD
    measurementPrinciple: electrical
    channels:
      - id: ch1
        code: MDC_DEV_ECG_CHAN
        metrics:
          # Millivolts are origin + factor × count.
          - { key: ecg, code: MDC_ECG_ELEC_POTL_II, type: Array, unit: mV, rate: 360, factor: 0.005, origin: -5.12 }
          - { key: hr, code: MDC_ECG_HEART_RATE, unit: /min, period: 1s, missing: 0 }
alerts:
  # With no limit, this one is raised and cleared by the firmware.
  - { key: leads_off, component: vd1/ch1, code: MDC_EVT_LEADS_OFF, priority: low }
