# A constant outflow empties I and goes on.
compartments: [S, I]
parameters: {Lambda: 1, mu: 0.1, beta: 0.2, h: 0.1}
flows:
  - -> S: Lambda
  - S -> I: beta*S*I
  - I -> S: h
  - S ->: mu*S
  - I ->: mu*I
