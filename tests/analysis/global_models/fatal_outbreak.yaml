compartments: [S, I, R]
parameters: {beta: 0.002, gamma: 0.2, alpha: 0.05}
flows:
  - S -> I: beta*S*I
  - I -> R: gamma*I
  - I ->: alpha*I
initial: {S: 990, I: 10, R: 0}
time: 100
