# yaml-language-server: $schema=../schema/device.schema.json
name: Blood pressure cuff
manufacturer: Example Medical
model: BP-1
type: MDC_DEV_PRESS_BLD_NONINV_MDS
clock: corrected
report: { every: 10s, checkIn: 1h }
virtualDevices:
  - id: vd1
    code: MDC_DEV_PRESS_BLD_NONINV_VMD
    measurementPrinciple: mechanical
    channels:
      - id: ch1
        code: MDC_DEV_PRESS_BLD_NONINV_CHAN
        metrics:
          # With no period, these are episodic: there is a reading when someone presses the button.
          - key: bp
            code: MDC_PRESS_BLD_NONINV
            unit: mm[Hg]
            missing: 0
            facets:
              - { key: sys, code: MDC_PRESS_BLD_NONINV_SYS }
              - { key: dia, code: MDC_PRESS_BLD_NONINV_DIA }
              - { key: mean, code: MDC_PRESS_BLD_NONINV_MEAN }
          - { key: pulse, code: MDC_PULS_RATE_NON_INV, unit: /min, range: [30, 220], missing: [0, 255] }
settings:
  - { key: sys_high, range: [120, 220], default: 160 }
  - { key: bp_alarm, component: vd1/ch1/bp, type: alarmStatus }
alerts:
  - { key: high_sys, metric: bp.sys, above: sys_high, priority: medium, disableWith: bp_alarm }
