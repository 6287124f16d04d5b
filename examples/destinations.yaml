# For `fhirwick gateway --destinations`: docs/delivery.md.
destinations:
  - name: ehr
    push: https://ehr.example.org/fhir
    zone: Europe/Oslo
    auth:
      oauth2:
        tokenUrl: https://ehr.example.org/token
        clientId: fhirwick
        clientSecret: { env: EHR_CLIENT_SECRET }
    filter: { locations: [Location/ward-5], kinds: [readings, alerts], interval: 1min }

  - name: alarm-manager
    mllp: alarms.example.org:2575
    tls: true
    from: now
    warnAfter: 30s
    hl7: { sendingFacility: WARD5, authorities: { Patient: EHR } }
    filter: { kinds: [alerts] }

allowEndpoints: [https://app.example.org/hooks]

pcd02: { port: 2576, peers: [127.0.0.1] }
