name: sis_logistic_mass_action
title: Logistic SIS with mass-action incidence
source: Wiraningsih, Widodo, Aryati and Toaha, systems (5.1) and (5.8)
compartments:
  X: Susceptible
  Y: Infective
infected: [Y]
parameters:
  a: {value: 0.5, description: birth rate at low density}
  b: {value: 0.2, description: death rate at low density}
  K: {value: 1000, description: carrying capacity}
  chi: {value: 0.4, range: [0, 1], description: share of crowding that lowers births}
  f: {value: 0.5, range: [0, 1], description: loss of fertility in infectives}
  beta: {value: 0.005, description: transmission coefficient}
  gamma: {value: 1, description: recovery rate}
  alpha_0: {value: 0.3, description: disease death rate}
assume: [a > b]
definitions:
  N: {formula: X + Y, description: total population}
  r: {formula: a - b, description: intrinsic growth rate}
  death: {formula: b + (1 - chi)*r*N/K, description: death rate per head}
flows:
  - -> X: (a - chi*r*N/K)*(X + (1 - f)*Y)
  - X -> Y: beta*X*Y
  - Y -> X: gamma*Y
  - X ->: death*X
  - Y ->: (death + alpha_0)*Y
variables:
  N: {formula: X + Y, description: total population}
  I: {formula: Y/N, description: infected share}
initial: {X: 990, Y: 10}
time: 150
scenarios:
  dies_out:
    parameters: {beta: 0.001}
