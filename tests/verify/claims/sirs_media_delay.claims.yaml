model: ../../cases/delay/sirs_media_delay.yaml
claims:
  - {label: F stable for every delay, at: {I: positive}, stable_if: R0 > 1}
  - {label: F stable for short delays, at: {I: positive}, stable_if: tau < 1}
  - {label: F at its delay, scenario: switching, at: {I: positive}, stable_if: True}
  - {label: T at its delay, scenario: default, at: {I: positive}, stable_if: True}
  - {label: F the second loss, scenario: switching, at: {I: positive}, critical_delay: "77.02"}
  - {label: T exists, at: {I: positive}, exists_if: R0 > 1}
