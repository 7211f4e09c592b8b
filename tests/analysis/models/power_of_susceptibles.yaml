compartments: [S, I, R]
parameters: {A: 16, d: 0.1, beta: 0.005, p: 0.8, gamma: 0.01}
flows:
  - -> S: A
  - S -> I: beta*S^p*I
  - I -> R: gamma*I
  - S ->: d*S
  - I ->: d*I
  - R ->: d*R
initial: {S: 99, I: 10, R: 0}
time: 100
