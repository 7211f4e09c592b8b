compartments: [S, I]
parameters: {r: 1, K: 10, beta: 0.2, mu: 1}
flows:
  - -> S: r*S*(1 - S/K)
  - S -> I: beta*S*I
  - I ->: mu*I
