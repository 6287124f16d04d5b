# yaml-language-server: $schema=../schema/device.schema.json
# Every feature of a description, in one device.
name: Ward monitor
manufacturer: Example Medical
model: WM-1
type: MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS
udi:
  deviceIdentifier: "00000000000017"
  issuer: http://hl7.org/fhir/NamingSystem/gs1-di
  jurisdiction: http://hl7.org/fhir/NamingSystem/fda-udi
versions: { hardware: B, firmware: 1.4.0 }
language: en
report: { every: report_interval, checkIn: 10min }

virtualDevices:
  - id: oximetry
    code: MDC_DEV_ANALY_SAT_O2_VMD
    measurementPrinciple: optical
    versions: { firmware: 2.10 }
    parameterGroup: { system: "urn:fhirwick:example:group", code: cardiovascular, display: Cardiovascular }
    channels:
      - id: finger
        code: MDC_DEV_ANALY_SAT_O2_CHAN
        metrics:
          - { key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", decimals: 1, period: 1s }
          - { key: pulse, code: MDC_PULS_OXIM_PULS_RATE, unit: /min, period: 1s }
          - { key: pleth, code: MDC_PULS_OXIM_PLETH, type: Array, unit: "1", rate: 125, factor: 0.001, bits: 10 }
  - id: nibp
    code: MDC_DEV_PRESS_BLD_NONINV_VMD
    measurementPrinciple: mechanical
    channels:
      - id: cuff
        code: MDC_DEV_PRESS_BLD_NONINV_CHAN
        metrics:
          - key: bp
            code: MDC_PRESS_BLD_NONINV
            unit: mm[Hg]
            facets:
              - { key: sys, code: MDC_PRESS_BLD_NONINV_SYS }
              - { key: dia, code: MDC_PRESS_BLD_NONINV_DIA }
              - { key: mean, code: MDC_PRESS_BLD_NONINV_MEAN, scale: 0.5 }
  - id: body
    code: MDC_DEV_GENERAL_VMD
    channels:
      - id: patch
        code: MDC_DEV_GENERAL_CHAN
        metrics:
          - { key: resp, code: MDC_RESP_RATE, unit: /min, period: 5s }
          - { key: temp, code: MDC_TEMP_BODY, unit: Cel, decimals: 2, period: 30s }
          - key: posture
            code: { system: "urn:fhirwick:example:metric", code: posture, display: Posture }
            type: Coding
            system: urn:fhirwick:example:posture
            codes:
              - { code: lying, display: Lying }
              - { code: sitting, display: Sitting }
              - { code: standing, display: Standing }
            period: 30s
          - key: note
            code: { system: "urn:fhirwick:example:metric", code: note, display: Note }
            type: string
            maxBytes: 24
          - { key: battery, code: MDC_ATTR_VAL_BATT_CHARGE, unit: "%", period: 1min }

settings:
  - { key: report_interval, unit: s, range: [5, 900], default: 60 }
  - key: spo2_low
    code: { system: "urn:fhirwick:example:setting", code: spo2_alarm_threshold, display: Low SpO2 limit }
    range: [70, 99]
    default: 90
  - { key: pulse_high, range: [60, 240], default: 130 }
  - { key: alarms, type: alarmStatus, pause: 2min }
  - { key: night_mode, type: boolean, default: false }
  - key: averaging
    component: oximetry/finger
    type: Coding
    system: urn:fhirwick:example:averaging
    codes: [fast, normal, slow]
    default: normal

alerts:
  - key: low_spo2
    metric: spo2
    below: spo2_low
    delay: 10s
    hysteresis: 1
    priority: medium
    escalate: { to: high, after: 1min, beyond: 80 }
    disableWith: alarms
  - { key: high_pulse, metric: pulse, above: pulse_high, delay: 5s, priority: high, latching: true, disableWith: alarms }
  - { key: high_sys, metric: bp.sys, above: 180, priority: medium, disableWith: alarms }
  - { key: battery_low, metric: battery, below: 15, code: MDC_EVT_BATT_LO, kind: technical, priority: low }
  - { key: sensor_off, component: oximetry/finger, code: MDC_EVT_SENSOR_DISCONN, priority: medium, disableWith: alarms }
  - key: replace_patch
    component: body/patch
    code: { system: "urn:fhirwick:example:event", code: replace-patch, display: Replace the patch }
    kind: advisory
    priority: low
