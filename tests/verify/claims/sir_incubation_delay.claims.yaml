model: ../../cases/delay/sir_incubation_delay.yaml
claims:
  - {label: T threshold, at: {I: 0}, stable_iff: R0 < 1}
  - {label: T endemic, at: {I: positive}, stable_if: True}
  - {label: F endemic, at: {I: positive}, unstable_if: tau > 100}
