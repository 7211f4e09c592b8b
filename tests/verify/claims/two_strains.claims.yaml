model: ../../cases/literature/two_strains.yaml
let: {R_1: beta_1/(b + gamma_1), R_2: beta_2/(b + gamma_2)}
claims:
  - {label: T maximum, R0: "max(R_2, R_1)"}
  - {label: F sum, R0: R_1 + R_2}
  - {label: F first strain, R0: R_1}
  - {label: T threshold, at: {I_1: 0, I_2: 0}, stable_iff: "max(R_1, R_2) < 1"}
  - {label: T first alone, equilibrium: {S: 1/R_1, I_1: 1 - 1/R_1, I_2: 0}}
  - {label: F second alone, equilibrium: {S: 1/R_2, I_1: 0, I_2: 1 - 1/R_1}}
  - {label: T first wins, at: {I_1: positive, I_2: 0}, stable_if: R_1 > R_2}
  - {label: F second wins, at: {I_1: 0, I_2: positive}, stable_if: R_2 > R_1}
  - {label: T second resists, at: {I_1: 0, I_2: positive}, stable_iff: beta_1*S + nu*I_2 < b + gamma_1}
  - {label: F no coexistence, at: {I_1: positive, I_2: positive}, absent_if: True}
  - {label: F coexistence is stable, at: {I_1: positive, I_2: positive}, stable_if: True}
  - {label: T coexistence needs the second, at: {I_1: positive, I_2: positive}, absent_if: R_2 < 1}
  - {label: T some infection, at: {I_1: positive}, exists_if: R_1 > 1}
