name: sirs_closed
title: SIRS in a closed population
source: Sinuhaji 2015, equations (1) to (3)
compartments:
  S: Susceptible
  I: Infective
  R: Recovered
infected: [I]
parameters:
  beta: {value: 0.0005, description: transmission coefficient}
  nu: {value: 0.2, description: recovery rate}
  gamma: {value: 0.02, description: rate of immunity loss}
definitions:
  N: {formula: S + I + R, description: total population}
flows:
  - S -> I: beta*S*I
  - I -> R: nu*I
  - R -> S: gamma*R
initial: {S: 990, I: 10, R: 0}
time: 300
