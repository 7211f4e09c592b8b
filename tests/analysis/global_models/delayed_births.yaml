# Without infection this is Hutchinson's equation, which oscillates.
compartments: [S, I]
infected: [I]
parameters: {r: 1, K: 10, beta: 0.05, mu: 1, tau: 2}
flows:
  - -> S: r*S*(1 - S(t - tau)/K)
  - S -> I: beta*S*I
  - I ->: mu*I
