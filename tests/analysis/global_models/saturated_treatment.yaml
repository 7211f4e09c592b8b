# Treatment that saturates gives a backward bifurcation and cycles.
compartments: [S, I, R]
parameters: {Lambda: 1, mu: 0.1, beta: 0.2, r: 2, k: 1}
flows:
  - -> S: Lambda
  - S -> I: beta*S*I
  - I -> R: r*I/(1 + k*I)
  - S ->: mu*S
  - I ->: mu*I
  - R ->: mu*R
