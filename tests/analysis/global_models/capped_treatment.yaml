compartments: [S, I, R]
parameters: {Lambda: 1, mu: 0.1, beta: 0.2, r: 2, c: 1}
flows:
  - -> S: Lambda
  - S -> I: beta*S*I
  - I -> R: min(r*I, c)
  - S ->: mu*S
  - I ->: mu*I
  - R ->: mu*R
