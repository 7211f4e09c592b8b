name: cholera_water
title: Cholera with person-to-person and saturating water-borne transmission
source: A standard form, with illustrative values
compartments:
  S: Susceptible
  I: Infective
  R: Recovered
  W: Bacteria in the water
infected: [I, W]
parameters:
  Lambda: {value: 10, description: recruitment rate}
  mu: {value: 0.01, description: natural death rate}
  beta_I: {value: 0.0001, description: coefficient of transmission between people}
  beta_W: {value: 0.5, description: largest rate of infection from water}
  kappa: {value: 10000, description: concentration at half that rate}
  gamma: {value: 0.2, description: recovery rate}
  xi: {value: 10, description: shedding rate}
  delta: {value: 0.33, description: decay rate of bacteria}
flows:
  - -> S: Lambda
  - S -> I: beta_I*S*I + beta_W*S*W/(kappa + W)
  - I -> R: gamma*I
  - -> W: xi*I
  - W ->: delta*W
  - S ->: mu*S
  - I ->: mu*I
  - R ->: mu*R
initial: {S: 999, I: 1, R: 0, W: 0}
time: 400
