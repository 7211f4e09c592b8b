title: A closed population that takes care in response to past cases
compartments: [S, I]
infected: [I]
parameters: {beta: 0.004, gamma: 0.2, k: 0.05, tau: 12}
flows:
  - S -> I: beta*S*I/(1 + k*I(t - tau))
  - I -> S: gamma*I
initial: {S: 990, I: 10}
time: 200
