name: malaria_seirs
title: Malaria with latency in both species and disease deaths
source: A standard form, with illustrative values
compartments:
  S_h: Susceptible hosts
  E_h: Exposed hosts
  I_h: Infective hosts
  R_h: Recovered hosts
  S_v: Susceptible vectors
  E_v: Exposed vectors
  I_v: Infective vectors
infected: [E_h, I_h, E_v, I_v]
parameters:
  Lambda_h: {value: 5, description: recruitment rate of hosts}
  Lambda_v: {value: 400, description: recruitment rate of vectors}
  mu_h: {value: 0.005, description: death rate of hosts}
  mu_v: {value: 0.1, description: death rate of vectors}
  beta_h: {value: 0.1, description: rate of transmission from vector to host}
  beta_v: {value: 0.2, description: rate of transmission from host to vector}
  nu_h: {value: 0.08, description: rate at which hosts become infective}
  nu_v: {value: 0.09, description: rate at which vectors become infective}
  gamma: {value: 0.05, description: recovery rate}
  delta: {value: 0.02, description: disease death rate}
  rho: {value: 0.01, description: rate of immunity loss}
definitions:
  N_h: {formula: S_h + E_h + I_h + R_h, description: all hosts}
flows:
  - -> S_h: Lambda_h
  - -> S_v: Lambda_v
  - S_h -> E_h: beta_h*S_h*I_v/N_h
  - S_v -> E_v: beta_v*S_v*I_h/N_h
  - E_h -> I_h: nu_h*E_h
  - I_h -> R_h: gamma*I_h
  - R_h -> S_h: rho*R_h
  - E_v -> I_v: nu_v*E_v
  - S_h ->: mu_h*S_h
  - E_h ->: mu_h*E_h
  - I_h ->: (mu_h + delta)*I_h
  - R_h ->: mu_h*R_h
  - S_v ->: mu_v*S_v
  - E_v ->: mu_v*E_v
  - I_v ->: mu_v*I_v
initial: {S_h: 990, E_h: 0, I_h: 10, R_h: 0, S_v: 4000, E_v: 0, I_v: 0}
time: 800
