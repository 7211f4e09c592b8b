name: sveis_newborn
title: SVEIS with vaccinated newborns and non-monotone incidence
source: Soleh, Esriska, Muhajir and Sriningsih, equations (1.5) to (1.8)
compartments:
  S: Susceptible
  V: Vaccinated
  E: Exposed
  I: Infective
infected: [E, I]
parameters:
  Lambda: {value: 0.4, description: 'birth rate, with every newborn vaccinated'}
  mu: {value: 0.02, description: natural death rate}
  omega: {value: 0.6, description: vaccination rate}
  theta: {value: 0.6, description: rate at which protection wanes}
  beta: {value: 0.04, description: transmission coefficient}
  a: {value: 0.1, description: strength of the response to prevalence}
  q: {value: 0.9, range: [0, 1], description: share of recoveries that bring immunity}
  xi: {value: 0.2, description: recovery rate of the exposed}
  gamma: {value: 0.033, description: recovery rate}
  sigma: {value: 0.1, description: rate of becoming infective}
flows:
  - -> V: Lambda
  - S -> V: omega*S
  - V -> S: theta*V
  - S -> E: beta*S*I/(1 + a*I^2)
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
scenarios:
  disease_free:
    parameters: {beta: 0.004}
