# Statements of the paper that sis_logistic_frequency.yaml cites, as printed. Run: epiderive verify wiraningsih.claims.yaml
model: sis_logistic_frequency.yaml
let:
  R_1: beta/(gamma + a + alpha_0)
  R_2: beta/(gamma + a + alpha_0 - chi*r)
  phi: r/((a*f + alpha_0)*(1 - (gamma + b + alpha_0)/beta))
claims:
  - {label: R2, R0: R_2}
  - {label: E3, equilibrium: {N: 0, I: (beta - (gamma + a + alpha_0))/(beta - (a*f + alpha_0))}}
  - {label: E2 attracts by R1, at: {N: K, I: 0}, stable_iff: R_1 < 1}
  - {label: table row 1, at: {N: K, I: 0}, stable_iff: R_2 < 1}
  - {label: table row 2, at: {N: positive, I: positive}, exists_if: R_2 > 1 and R_1 < 1}
  - {label: table row 3, at: {N: 0, I: positive}, stable_if: R_1 > 1 and phi < 1}
  - {label: table row 4, at: {N: positive, I: positive}, stable_if: R_1 > 1 and phi > 1}
