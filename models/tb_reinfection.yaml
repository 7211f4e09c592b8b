name: tb_reinfection
title: Tuberculosis with exogenous reinfection
source: A model of the family of Feng, Castillo-Chavez and Capurro 2000, not a reproduction of that article
compartments:
  S: Susceptible
  E: Latently infected
  I: Infective
  T: Treated
infected: [E, I]
parameters:
  Lambda: {value: 417, description: recruitment rate}
  mu: {value: 0.016, description: natural death rate}
  beta: {value: 8, description: contact rate}
  k: {value: 0.005, description: rate of reactivation}
  r: {value: 2, description: treatment rate}
  d: {value: 0.1, description: disease death rate}
  p: {value: 0.4, range: [0, 1], description: relative risk of reinfection when latent}
  sigma: {value: 0.9, range: [0, 1], description: relative susceptibility of the treated}
definitions:
  N: {formula: S + E + I + T, description: total population}
  lambda: {formula: beta*I/N, description: force of infection}
flows:
  - -> S: Lambda
  - S -> E: lambda*S
  - T -> E: sigma*lambda*T
  - E -> I: k*E
  - E -> I: p*lambda*E
  - I -> T: r*I
  - S ->: mu*S
  - E ->: mu*E
  - I ->: (mu + d)*I
  - T ->: mu*T
initial: {S: 13250, E: 10500, I: 1000, T: 250}
time: 300
