model: ../../cases/delay/logistic_delay.yaml
claims:
  - {label: T formula, at: {N: K}, critical_delay: pi/(2*r)}
  - {label: F formula, at: {N: K}, critical_delay: 1/r}
  - {label: T number, scenario: default, at: {N: positive}, critical_delay: "3.1416"}
  - {label: F number, scenario: default, at: {N: positive}, critical_delay: "3.1418"}
  - {label: F stable, at: {N: K}, stable_if: True}
  - {label: T empty, at: {N: 0}, unstable_if: True}
  - {label: T short delay, at: {N: K}, stable_if: r*tau < 1}
  - {label: T exactly, at: {N: K}, stable_iff: r*tau < pi/2}
  - {label: F too long, at: {N: K}, stable_if: r*tau < 1.6}
  - {label: F too short, at: {N: K}, unstable_if: r*tau > 1.5}
