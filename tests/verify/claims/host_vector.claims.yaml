model: ../../cases/literature/host_vector.yaml
let: {Q: beta_h*beta_v*Lambda_v*mu_h/(mu_v^2*Lambda_h*(gamma + mu_h)), k: gamma + mu_h}
claims:
  - {label: T root, R0: sqrt(Q)}
  - {label: T two roots, R0: sqrt(beta_h/mu_v)*sqrt(beta_v*S_v/(S_h*k))}
  - {label: T square, R0: Q}
  - {label: T square in numbers, scenario: default, R0: "10.0"}
  - {label: T root in numbers, scenario: default, R0: "3.162"}
  - {label: F two units off, scenario: default, R0: "3.160"}
  - {label: F a rate left out, R0: sqrt(Q*k/gamma)}
  - {label: F negative root, R0: -sqrt(Q)}
  - {label: T threshold, at: {I_h: 0}, stable_iff: sqrt(Q) < 1}
  - {label: T threshold by name, at: {I_h: 0, I_v: 0}, stable_iff: R0 < 1}
  - {label: T exists, at: {I_h: positive}, exists_if: R0 > 1}
  - {label: T absent, at: {I_v: positive}, absent_if: Q <= 1}
  - {label: F absent, at: {I_v: positive}, absent_if: Q < 1.001}
  - {label: F exists, at: {I_v: positive}, exists_if: Q > 0.999}
  - {label: T stable, at: {I_h: positive}, stable_if: True}
  - {label: F unstable, at: {I_h: positive}, unstable_if: Q > 100}
  - label: T eigenvalues
    at: {I_h: 0}
    eigenvalues: [-mu_h, -mu_h, -mu_v, (-(k + mu_v) ± sqrt((k - mu_v)^2 + 4*Q*k*mu_v))/2]
  - label: F multiplicity
    at: {I_h: 0}
    eigenvalues: [-mu_h, -mu_v, -mu_v, (-(k + mu_v) ± sqrt((k - mu_v)^2 + 4*Q*k*mu_v))/2]
