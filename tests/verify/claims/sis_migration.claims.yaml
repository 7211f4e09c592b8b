model: ../../cases/core/sis_migration.yaml
claims:
  - {label: T ratio, R0: beta/(gamma + rho_2 - rho_1)}
  - {label: F trap, at: {S: positive, I: 0}, stable_iff: beta/(gamma + rho_2 - rho_1) < 1}
  - {label: F undefined, equilibrium: {S: 0, I: 0}}
  - {label: T not feasible, scenario: disease_free, equilibrium: {S: 71.5, I: -49.5}}
  - {label: T exact numbers, scenario: default, equilibrium: {S: 44/5, I: 66/5}}
  - {label: F no such point, scenario: disease_free, at: {I: positive}, eigenvalues: [-22, 9]}
  - {label: T endemic eigenvalues, at: {I: positive}, eigenvalues: [rho_2 - rho_1 - a, gamma + rho_2 - rho_1 - beta]}
