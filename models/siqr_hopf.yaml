name: siqr_hopf
title: SIQR with quarantine-adjusted incidence and a Hopf bifurcation
source: A model of the family of Feng and Thieme 1995, not a reproduction of that article
compartments:
  S: Susceptible
  I: Infective
  Q: Quarantined
  R: Recovered
infected: [I, Q]
parameters:
  Lambda: {value: 0.2, description: recruitment rate}
  mu: {value: 0.0002, description: natural death rate}
  beta: {value: 4, description: contact rate}
  gamma: {value: 1, description: rate of entering quarantine}
  xi: {value: 0.1, description: rate of leaving quarantine}
flows:
  - -> S: Lambda
  - S -> I: beta*S*I/(S + I + R)
  - I -> Q: gamma*I
  - Q -> R: xi*Q
  - S ->: mu*S
  - I ->: mu*I
  - Q ->: mu*Q
  - R ->: mu*R
initial: {S: 260, I: 1, Q: 0, R: 739}
time: 2000
