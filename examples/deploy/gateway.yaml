# Each key is a flag of `fhirwick gateway`: see docs/operations.md.
data: /var/lib/fhirwick

# Devices reach CoAP from the network. HTTP stays on this machine until it has a certificate.
host: 0.0.0.0
http-host: 127.0.0.1
coap-port: 5683
http-port: 8080

# tls-cert: /etc/fhirwick/cert.pem
# tls-key: /etc/fhirwick/key.pem
# cors-origin: [https://ward.example.org]
# push: [https://fhir.example.org/r4]
# retain: 90d
