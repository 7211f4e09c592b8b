compartments: [S, I, R]
infected: [I]
parameters: {A: 16, d: 0.1, beta: 0.005, a: 0.001, gamma: 0.01, nu: 0.1}
flows:
  - -> S: A
  - S -> I: beta*S*I^2/(1+a*I^2)
  - I -> R: gamma*I
  - R -> S: nu*R
  - S ->: d*S
  - I ->: d*I
  - R ->: d*R
initial: {S: 99, I: 10, R: 0}
time: 100
