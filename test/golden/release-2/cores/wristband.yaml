# yaml-language-server: $schema=../schema/device.schema.json
name: Wristband
manufacturer: Example Medical
model: WB-1
type: MDC_DEV_SPEC_PROFILE_GENERIC
clock: corrected
link: ble
report: { every: 60s }
virtualDevices:
  - id: vd1
    channels:
      - id: heart
        measurementPrinciple: optical
        metrics:
          - key: pulse
            label: Pulse
            code: MDC_PULS_RATE_NON_INV
            unit: /min
            period: 1s
            range: [30, 220]
            missing: 0
            site: &wrist { system: 'http://snomed.info/sct', code: '8205005', display: Wrist region structure }
          # One reading a beat, so it has no period.
          - { key: rr, label: Beat interval, code: MDC_ECG_TIME_PD_RR_GL, unit: ms, site: *wrist }
      - id: motion
        measurementPrinciple: mechanical
        metrics:
          - { key: steps, label: Steps, code: MDC_HF_DISTANCE, unit: '{steps}', period: 1min, over: period }
          # One channel and one rate, so the axes are sampled together. A count is a thousandth of gravity.
          - { key: x, code: MDC_HF_3D_ACC_X, unit: '[g]', rate: 25, factor: 0.001, site: *wrist }
          - { key: y, code: MDC_HF_3D_ACC_Y, unit: '[g]', rate: 25, factor: 0.001, site: *wrist }
          - { key: z, code: MDC_HF_3D_ACC_Z, unit: '[g]', rate: 25, factor: 0.001, site: *wrist }
settings:
  - { key: pulse_high, range: [80, 220], default: 150 }
alerts:
  - { key: high_pulse, metric: pulse, above: pulse_high, delay: 30s, priority: low }
  - { key: low_pulse, metric: pulse, below: 40, delay: 30s }
