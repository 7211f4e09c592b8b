name: host_vector
title: Host-vector transmission
source: A standard form, with illustrative values
compartments:
  S_h: Susceptible hosts
  I_h: Infective hosts
  R_h: Recovered hosts
  S_v: Susceptible vectors
  I_v: Infective vectors
infected: [I_h, I_v]
parameters:
  Lambda_h: {value: 10, description: recruitment rate of hosts}
  Lambda_v: {value: 500, description: recruitment rate of vectors}
  mu_h: {value: 0.01, description: death rate of hosts}
  mu_v: {value: 0.1, description: death rate of vectors}
  beta_h: {value: 0.2, description: rate of transmission from vector to host}
  beta_v: {value: 0.15, description: rate of transmission from host to vector}
  gamma: {value: 0.14, description: recovery rate}
definitions:
  N_h: {formula: S_h + I_h + R_h, description: all hosts}
flows:
  - -> S_h: Lambda_h
  - -> S_v: Lambda_v
  - S_h -> I_h: beta_h*S_h*I_v/N_h
  - S_v -> I_v: beta_v*S_v*I_h/N_h
  - I_h -> R_h: gamma*I_h
  - S_h ->: mu_h*S_h
  - I_h ->: mu_h*I_h
  - R_h ->: mu_h*R_h
  - S_v ->: mu_v*S_v
  - I_v ->: mu_v*I_v
initial: {S_h: 990, I_h: 10, R_h: 0, S_v: 5000, I_v: 0}
time: 400
