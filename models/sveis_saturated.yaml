name: sveis_saturated
title: SVEIS with saturated incidence
source: Sahu and Dhar 2012, as restated by Soleh et al. in (1.1) to (1.4), with xi*E entering V
compartments:
  S: Susceptible
  V: Vaccinated
  E: Exposed
  I: Infective
infected: [E, I]
parameters:
  Lambda: {value: 0.4, description: recruitment rate}
  mu: {value: 0.02, description: natural death rate}
  omega: {value: 0.6, description: vaccination rate}
  theta: {value: 0.6, description: rate at which protection wanes}
  beta: {value: 0.04, description: transmission coefficient}
  a: {value: 0.1, description: saturation of incidence}
  q: {value: 0.9, range: [0, 1], description: share of recoveries that bring immunity}
  xi: {value: 0.2, description: recovery rate of the exposed}
  gamma: {value: 0.033, description: recovery rate}
  sigma: {value: 0.1, description: rate of becoming infective}
flows:
  - -> S: Lambda
  - S -> V: omega*S
  - V -> S: theta*V
  - S -> E: beta*S*I/(1 + a*I)
  - E -> V: xi*E
  - E -> I: sigma*E
  - I -> V: q*gamma*I
  - I -> S: (1 - q)*gamma*I
  - S ->: mu*S
  - V ->: mu*V
  - E ->: mu*E
  - I ->: mu*I
initial: {S: 8, V: 6, E: 3, I: 3}
time: 300
