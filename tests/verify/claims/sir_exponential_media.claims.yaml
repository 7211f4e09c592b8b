model: ../../cases/literature/sir_exponential_media.yaml
let: {R_0: beta*Lambda/(mu*(mu + gamma)), f: beta*exp(-m*I)}
claims:
  - {label: T ratio, R0: R_0}
  - {label: T matrix, jacobian: [[-f*I - mu, -f*S*(1 - m*I), 0], [f*I, beta*S*(1 - m*I)/exp(m*I) - gamma - mu, 0], [0, gamma, -mu]]}
  - {label: F matrix, jacobian: [[-f*I - mu, -f*S, 0], [f*I, f*S - gamma - mu, 0], [0, gamma, -mu]]}
  - {label: T threshold, at: {I: 0}, stable_iff: R_0 < 1}
  - {label: T stable, at: {I: positive}, stable_if: True}
  - {label: F unstable, at: {I: positive}, unstable_if: R_0 > 10}
  - {label: T absent, at: {I: positive}, absent_if: R_0 < 1}
  - {label: F absent, at: {I: positive}, absent_if: R_0 < 2}
  - {label: F exists, at: {I: positive}, exists_if: R_0 > 1/2}
  - {label: T scenario, scenario: default, at: {I: positive}, stable_if: True}
  - {label: F numbers, scenario: default, equilibrium: {S: 200.0, I: 27.3, R: 272.7}}
