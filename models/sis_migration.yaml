name: sis_migration
title: SIS with logistic growth and migration
source: Soleh and Siregar, system (3.1); b is not given there and is set to 1
compartments:
  S: Susceptible
  I: Infective
infected: [I]
parameters:
  a: {value: 20, description: growth rate at low density}
  b: {value: 1, description: strength of crowding}
  rho_1: {value: 10, description: immigration rate}
  rho_2: {value: 8, description: emigration rate}
  beta: {value: 10, description: contact rate}
  gamma: {value: 6, description: recovery rate}
definitions:
  N: {formula: S + I, description: total population}
flows:
  - -> S: N*(a - b*N)
  - -> S: rho_1*S
  - -> I: rho_1*I
  - S -> I: beta*S*I/N
  - I -> S: gamma*I
  - S ->: rho_2*S
  - I ->: rho_2*I
initial: {S: 15, I: 1}
time: 3
scenarios:
  disease_free:
    parameters: {beta: 4, gamma: 15}
