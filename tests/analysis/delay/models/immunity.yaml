title: A closed population in which immunity lasts a fixed time
compartments: [S, I, R]
infected: [I]
parameters: {beta: 0.003, gamma: 1, tau: 2}
flows:
  - S -> I: beta*S*I
  - I -> R: gamma*I
  - R -> S: gamma*I(t - tau)
initial: {S: 990, I: 10, R: 20}
time: 200
