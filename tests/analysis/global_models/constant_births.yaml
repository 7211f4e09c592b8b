compartments: [S, E, I, R]
parameters: {beta: 0.9, sigma: 0.3, gamma: 0.2, mu: 0.05}
definitions: {N: S + E + I + R}
flows:
  - -> S: mu*N
  - S -> E: beta*S*I/N
  - E -> I: sigma*E
  - I -> R: gamma*I
  - S ->: mu*S
  - E ->: mu*E
  - I ->: mu*I
  - R ->: mu*R
initial: {S: 990, E: 0, I: 10, R: 0}
time: 100
