compartments: [S, I]
parameters: {b: 0.3, mu: 0.1, beta: 0.5, gamma: 0.2}
definitions: {N: S + I}
flows:
  - -> S: b*N
  - S -> I: beta*S*I/N
  - I -> S: gamma*I
  - S ->: mu*S
  - I ->: mu*I
