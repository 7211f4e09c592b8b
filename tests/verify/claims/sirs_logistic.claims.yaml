model: ../../cases/core/sirs_logistic.yaml
let: {R_0: beta/(gamma + alpha + b - a*r)}
claims:
  - {label: F threshold without the hypothesis, at: {y: 0, v: 1}, stable_iff: R_0 < 1}
  - {label: T threshold with it, at: {y: 0, v: 1}, stable_if: R_0 < 1 and b > r}
  - {label: T endemic with it, at: {y: positive, v: positive}, stable_if: b > r}
  - {label: T head count, scenario: default, equilibrium: {I: 10991681}}
  - {label: F head count, scenario: default, equilibrium: {I: 11479776}}
  - {label: F numbers without their scenario, R0: "1.442307692"}
