compartments: [S, I, R]
parameters: {Lambda: 1, mu: 0.1, p: {value: 0.3, range: [0, 1]}, beta: 0.2, gamma: 0.3, delta: 0.1, alpha: 0.1}
flows:
  - -> S: (1 - p)*Lambda
  - -> R: p*Lambda
  - S -> I: beta*S*I
  - I -> R: gamma*I
  - R -> S: delta*R
  - S ->: mu*S
  - I ->: (mu + alpha)*I
  - R ->: mu*R
