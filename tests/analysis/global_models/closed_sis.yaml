compartments: [S, I]
parameters: {beta: 0.5, gamma: 0.2}
definitions: {N: S + I}
flows:
  - S -> I: beta*S*I/N
  - I -> S: gamma*I
initial: {S: 990, I: 10}
time: 100
