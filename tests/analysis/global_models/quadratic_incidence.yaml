# Incidence that accelerates, so that R0 < 1 need not end an epidemic.
compartments: [S, I, R]
infected: [I]
parameters: {Lambda: 1, mu: 0.1, beta: 0.2, p: 0.5, gamma: 0.3}
flows:
  - -> S: Lambda
  - S -> I: beta*S*I*(1 + p*I)
  - I -> R: gamma*I
  - S ->: mu*S
  - I ->: mu*I
  - R ->: mu*R
