name: seir_equations
title: SEIR with births and deaths, typed as equations
source: A standard form, with illustrative values
compartments:
  S: Susceptible
  E: Exposed
  I: Infective
  R: Recovered
parameters:
  Pi: {value: 20, description: recruitment rate}
  mu: {value: 0.02, description: natural death rate}
  beta: {value: 0.001, description: transmission coefficient}
  sigma: {value: 0.25, description: rate of becoming infective}
  gamma: {value: 0.2, description: recovery rate}
definitions:
  lambda: {formula: beta*I, description: force of infection}
equations:
  S: Pi - lambda*S - mu*S
  E: lambda*S - (sigma + mu)*E
  I: sigma*E - (gamma + mu)*I
  R: gamma*I - mu*R
initial: {S: 990, E: 5, I: 5, R: 0}
time: 400
