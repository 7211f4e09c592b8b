name: two_strains
title: Two strains with superinfection
source: A model of the family of van den Driessche and Watmough 2002, not a reproduction of that article
compartments:
  S: Susceptible
  I_1: Infective with strain 1
  I_2: Infective with strain 2
infected: [I_1, I_2]
parameters:
  b: {value: 0.1, description: birth and death rate}
  beta_1: {value: 0.5, description: transmission coefficient of strain 1}
  beta_2: {value: 1.2, description: transmission coefficient of strain 2}
  gamma_1: {value: 0.45, description: recovery rate from strain 1}
  gamma_2: {value: 0.2, description: recovery rate from strain 2}
  nu: {value: 0.9, description: coefficient of superinfection by strain 1}
flows:
  - -> S: b
  - S -> I_1: beta_1*S*I_1
  - S -> I_2: beta_2*S*I_2
  - I_2 -> I_1: nu*I_1*I_2
  - I_1 -> S: gamma_1*I_1
  - I_2 -> S: gamma_2*I_2
  - S ->: b*S
  - I_1 ->: b*I_1
  - I_2 ->: b*I_2
initial: {S: 0.9, I_1: 0.05, I_2: 0.05}
time: 200
