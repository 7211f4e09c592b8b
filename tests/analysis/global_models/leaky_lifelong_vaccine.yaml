compartments: [S, V, I, R]
parameters: {Lambda: 1, mu: 0.1, phi: 0.3, beta: 0.2, sigma: {value: 0.3, range: [0, 1]}, gamma: 0.3, alpha: 0.1}
flows:
  - -> S: Lambda
  - S -> V: phi*S
  - S -> I: beta*S*I
  - V -> I: sigma*beta*V*I
  - I -> R: gamma*I
  - S ->: mu*S
  - V ->: mu*V
  - I ->: (mu + alpha)*I
  - R ->: mu*R
