name: sidarthe
title: SIDARTHE model of COVID-19
source: A model of the family of Giordano et al. 2020, not a reproduction of that article
compartments:
  S: Susceptible
  I: Infected without symptoms, undetected
  D: Diagnosed, without symptoms
  A: Ailing, undetected
  R: Recognised, with symptoms
  T: Threatened
  H: Healed
  E: Extinct
infected: [I, D, A, R, T]
parameters:
  alpha: {value: 0.57, description: transmission from I}
  beta: {value: 0.011, description: transmission from D}
  gamma: {value: 0.456, description: transmission from A}
  delta: {value: 0.011, description: transmission from R}
  epsilon: {value: 0.171, description: detection rate without symptoms}
  theta: {value: 0.371, description: detection rate with symptoms}
  zeta: {value: 0.125, description: onset of symptoms in I}
  eta: {value: 0.125, description: onset of symptoms in D}
  mu: {value: 0.017, description: rate of worsening in A}
  nu: {value: 0.027, description: rate of worsening in R}
  tau: {value: 0.01, description: death rate in T}
  lambda: {value: 0.034, description: recovery rate of I}
  rho: {value: 0.034, description: recovery rate of D}
  kappa: {value: 0.017, description: recovery rate of A}
  xi: {value: 0.017, description: recovery rate of R}
  sigma: {value: 0.017, description: recovery rate of T}
flows:
  - S -> I: S*(alpha*I + beta*D + gamma*A + delta*R)
  - I -> D: epsilon*I
  - I -> A: zeta*I
  - I -> H: lambda*I
  - D -> R: eta*D
  - D -> H: rho*D
  - A -> R: theta*A
  - A -> T: mu*A
  - A -> H: kappa*A
  - R -> T: nu*R
  - R -> H: xi*R
  - T -> H: sigma*T
  - T -> E: tau*T
initial: {S: 0.99999, I: 0.00001, D: 0, A: 0, R: 0, T: 0, H: 0, E: 0}
time: 200
