# Statements of the paper that sirs_logistic.yaml cites, as printed. Run: epiderive verify padilah.claims.yaml
model: sirs_logistic.yaml
assume: [b > r]
let:
  R_0: beta/(gamma + alpha + b - a*r)
  R_1: beta/(gamma + alpha + b)
claims:
  - {label: basic ratio, R0: R_0}
  - {label: basic ratio in example 2, scenario: default, R0: "1.442307692"}
  - {label: T2, equilibrium: {y: 0, z: 0, v: 1}}
  - {label: T3 in example 1, scenario: extinction, equilibrium: {y: "0.02291881", z: "0.11473792", v: 0}}
  - {label: T4 in example 2 to seven places, scenario: default, equilibrium: {y: "0.0382659", z: "0.2726525", v: "0.9574823"}}
  - label: Jacobian
    jacobian:
      - [beta - (gamma + alpha + b) - beta*z + a*r*v - 2*(beta - alpha)*y, -beta*y, a*r*y]
      - [y + alpha*z, -delta - b + a*r*v + a*y, a*r*z]
      - [-alpha*v, 0, r - 2*r*v - beta*y]
  - {label: T1 is unstable, at: {y: 0, z: 0, v: 0}, unstable_if: True}
  - {label: T2 is unstable, at: {y: 0, z: 0, v: 1}, unstable_if: True}
  - {label: T3 is stable, at: {y: positive, v: 0}, stable_if: R_1 > 1 and r/alpha < y}
  - {label: T4 exists as implied, at: {y: positive, v: positive}, exists_if: R_0 > 1}
  - {label: T4 is stable, at: {y: positive, v: positive}, stable_if: R_0 > 1}
