model: ../../cases/literature/sir_closed.yaml
claims:
  - {label: T ratio, R0: beta/gamma}
  - {label: T susceptible, equilibrium: {S: N, I: 0, R: 0}}
  - {label: T any without infection, equilibrium: {I: 0}}
  - {label: T numbers, scenario: default, equilibrium: {S: 107.2, I: 0, R: 892.8}}
  - {label: F empty, equilibrium: {S: 0, I: 0, R: 0}}
  - {label: T no endemic point, at: {I: positive}, absent_if: True}
  - {label: F endemic point, at: {I: positive}, exists_if: beta > gamma}
  - {label: T eigenvalues, at: {S: N, I: 0, R: 0}, eigenvalues: [0, 0, beta - gamma]}
  - {label: F eigenvalues, at: {S: N, I: 0, R: 0}, eigenvalues: [0, -gamma, beta - gamma]}
  - {label: F never invaded, at: {S: N, I: 0, R: 0}, stable_if: beta < 2*gamma}
