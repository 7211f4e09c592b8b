compartments: [S, V, I_1, I_2]
infected: [I_1, I_2]
parameters: {beta: 0.002, sigma: {value: 0.2, range: [0, 1]}, phi: 0.3, theta: 0.05, k: 0.5, gamma: 0.2}
flows:
  - S -> V: phi*S
  - V -> S: theta*V
  - S -> I_1: beta*S*(I_1 + I_2)
  - V -> I_1: sigma*beta*V*(I_1 + I_2)
  - I_1 -> I_2: k*I_1
  - I_2 -> S: gamma*I_2
initial: {S: 990, V: 0, I_1: 10, I_2: 0}
