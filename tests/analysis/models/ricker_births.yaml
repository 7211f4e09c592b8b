title: SIS with Ricker births
compartments: [S, I]
parameters: {b: 0.5, a: 0.002, d: 0.1, beta: 0.001, gamma: 0.2, alpha: 0.05}
definitions: {N: S + I}
flows:
  - -> S: b*N*exp(-a*N)
  - S -> I: beta*S*I
  - I -> S: gamma*I
  - S ->: d*S
  - I ->: (d + alpha)*I
initial: {S: 800, I: 5}
