name: sis_leaky_vaccine
title: SIS with a leaky vaccine and a backward bifurcation
source: A model of the family of Kribs-Zaleta and Velasco-Hernandez 2000, not a reproduction of that article
compartments:
  S: Susceptible
  V: Vaccinated
  I: Infective
infected: [I]
parameters:
  Lambda: {value: 10, description: recruitment rate}
  mu: {value: 0.01, description: natural death rate}
  beta: {value: 0.004, description: transmission coefficient}
  phi: {value: 0.5, description: vaccination rate}
  theta: {value: 0.01, description: rate at which protection wanes}
  sigma: {value: 0.15, range: [0, 1], description: relative susceptibility of the vaccinated}
  c: {value: 0.8, description: recovery rate}
flows:
  - -> S: Lambda
  - S -> V: phi*S
  - V -> S: theta*V
  - S -> I: beta*S*I
  - V -> I: sigma*beta*V*I
  - I -> S: c*I
  - S ->: mu*S
  - V ->: mu*V
  - I ->: mu*I
initial: {S: 700, V: 0, I: 300}
time: 200
