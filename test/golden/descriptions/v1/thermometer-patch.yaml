# yaml-language-server: $schema=../schema/device.schema.json
name: Thermometer patch
manufacturer: Example Medical
model: TP-1
type: MDC_DEV_METER_TEMP_MDS
report: { every: 5min }
virtualDevices:
  - id: vd1
    code: MDC_DEV_METER_TEMP_VMD
    measurementPrinciple: thermal
    channels:
      - id: ch1
        code: MDC_DEV_METER_TEMP_CHAN
        metrics:
          # The firmware records 3650 for 36.50 °C.
          - { key: temp, code: MDC_TEMP_BODY, unit: Cel, decimals: 2, period: 10s }
settings:
  - { key: temp_high, range: [37.00, 41.00], default: 38.00 }
  - { key: temp_alarm, component: vd1/ch1/temp, type: alarmStatus, pause: 30min }
alerts:
  - { key: fever, metric: temp, above: temp_high, delay: 2min, hysteresis: 0.2, priority: low, disableWith: temp_alarm }
