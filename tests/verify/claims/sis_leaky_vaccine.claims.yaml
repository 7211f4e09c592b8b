model: ../../cases/literature/sis_leaky_vaccine.yaml
let:
  A: sigma*beta^2
  B: beta*(mu + theta + sigma*(mu + phi + c) - sigma*beta*Lambda/mu)
  C: (mu + c)*(mu + theta + phi)*(1 - R0)
  x: (-B + sqrt(B^2 - 4*A*C))/(2*A)
claims:
  - {label: T by a radical, equilibrium: {I: x, V: phi*S/(sigma*beta*I + theta + mu), S: (Lambda/mu - I)/(1 + phi/(sigma*beta*I + theta + mu))}}
  - {label: F by a radical, equilibrium: {I: x, V: phi*S/(sigma*beta*I + theta), S: (Lambda/mu - I)/(1 + phi/(sigma*beta*I + theta))}}
  - {label: T two below threshold, at: {I: positive}, exists_if: B < 0 and B^2 > 4*A*C}
  - {label: F two below threshold, at: {I: positive}, exists_if: B < 0}
  - {label: T none, at: {I: positive}, absent_if: B^2 < 4*A*C or (B > 0 and C > 0)}
  - {label: T stable above threshold, at: {I: positive}, stable_if: R0 > 1}
  - {label: F always stable, at: {I: positive}, stable_if: True}
  - {label: T the larger is stable, at: {I: positive}, stable_iff: 2*A*I + B > 0}
  - {label: T forward with slow recovery, at: {I: positive}, absent_if: R0 < 1 and c < mu}
  - {label: F forward with a good vaccine, at: {I: positive}, absent_if: R0 < 1 and sigma < 0.001}
  - {label: F nothing far below threshold, at: {I: positive}, absent_if: R0 < 0.05}
