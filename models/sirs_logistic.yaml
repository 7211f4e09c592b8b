name: sirs_logistic
title: SIRS with logistic growth, analysed in proportions
source: Padilah, Model epidemi SIRS dengan pertumbuhan logistik, systems (3) and (12)
compartments:
  S: Susceptible
  I: Infective
  R: Recovered
infected: [I]
parameters:
  r: {value: 0.18, description: intrinsic growth rate}
  K: {value: 300000000, description: carrying capacity}
  b: {value: 0.014, description: birth rate at low density}
  a: {value: 0.5, range: [0, 1], description: share of crowding that lowers births}
  beta: {value: 0.9, description: contact rate}
  alpha: {value: 0.2, description: disease death rate}
  gamma: {value: 0.5, description: recovery rate}
  delta: {value: 0.15, description: rate of immunity loss}
definitions:
  N: {formula: S + I + R, description: total population}
  mu: {formula: b - r, description: death rate at low density}
  death: {formula: mu + (1 - a)*r*N/K, description: death rate per head}
flows:
  - -> S: (b - a*r*N/K)*N
  - S -> I: beta*S*I/N
  - I -> R: gamma*I
  - R -> S: delta*R
  - S ->: death*S
  - I ->: (death + alpha)*I
  - R ->: death*R
variables:
  y: {formula: I/N, description: infected share}
  z: {formula: R/N, description: recovered share}
  v: {formula: N/K, description: population relative to its capacity}
initial: {S: 285000000, I: 15000000, R: 0}
time: 300
scenarios:
  extinction:
    parameters: {r: 0.0018, beta: 0.8, alpha: 0.18, delta: 0.09}
    time: 4000
