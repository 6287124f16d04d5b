# yaml-language-server: $schema=../schema/device.schema.json
name: Glucose monitor
manufacturer: Example Medical
model: GM-1
type: MDC_DEV_SPEC_PROFILE_CGM
report: { every: 15min }
virtualDevices:
  - id: vd1
    code: MDC_DEV_GENERAL_VMD
    measurementPrinciple: chemical
    channels:
      - id: ch1
        code: MDC_DEV_GENERAL_CHAN
        metrics:
          - { key: glucose, code: MDC_CONC_GLU_ISF, unit: mg/dL, period: 5min }
settings:
  - { key: glucose_low, range: [55, 100], default: 70 }
  - { key: glucose_high, range: [120, 400], default: 250 }
  - { key: glucose_alarm, component: vd1/ch1/glucose, type: alarmStatus, pause: 30min }
alerts:
  - key: low_glucose
    metric: glucose
    below: glucose_low
    hysteresis: 5
    priority: medium
    escalate: { to: high, beyond: 55 }
    disableWith: glucose_alarm
  - { key: high_glucose, metric: glucose, above: glucose_high, delay: 15min, priority: low, disableWith: glucose_alarm }
