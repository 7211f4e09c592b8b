name: sirs_media_delay
title: SIRS with a delayed response to media coverage
source: 'Sinuhaji 2015, equations (11) to (13); the scenario "switching" is not from the paper'
compartments:
  S: Susceptible
  I: Infective
  R: Recovered
infected: [I]
parameters:
  b: {value: 20, description: recruitment rate}
  d: {value: 0.03, description: natural death rate}
  beta_1: {value: 0.003, description: transmission coefficient without media coverage}
  beta_2: {value: 0.0019, description: largest reduction that coverage brings}
  m: {value: 40, description: number of infectives at half that reduction}
  mu: {value: 0.06, description: recovery rate}
  delta: {value: 0.2, description: disease death rate}
  gamma: {value: 0.02, description: rate of immunity loss}
  tau: {value: 10, description: delay of the response to coverage}
assume: [beta_1 > beta_2]
flows:
  - -> S: b
  - S -> I: (beta_1 - beta_2*I(t - tau)/(m + I(t - tau)))*S*I
  - I -> R: mu*I
  - R -> S: gamma*R
  - S ->: d*S
  - I ->: (d + delta)*I
  - R ->: d*R
initial: {S: 400, I: 30, R: 10}
time: 600
scenarios:
  disease_free:
    parameters: {beta_1: 0.0003, beta_2: 0.00019}
  switching:
    parameters: {b: 10, d: 0.02, beta_1: 0.002, beta_2: 0.0018, m: 30, mu: 0.05, delta: 0.1, gamma: 0.01, tau: 30}
