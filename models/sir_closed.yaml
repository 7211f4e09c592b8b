name: sir_closed
title: Kermack-McKendrick SIR in a closed population
source: A model of the family of Kermack and McKendrick 1927, not a reproduction of that article
compartments:
  S: Susceptible
  I: Infective
  R: Recovered
infected: [I]
parameters:
  beta: {value: 0.5, description: contact rate}
  gamma: {value: 0.2, description: recovery rate}
definitions:
  N: {formula: S + I + R, description: total population}
flows:
  - S -> I: beta*S*I/N
  - I -> R: gamma*I
initial: {S: 999, I: 1, R: 0}
time: 120
