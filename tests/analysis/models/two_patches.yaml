compartments: [S_1, I_1, S_2, I_2]
infected: [I_1, I_2]
parameters: {L_1: 1, L_2: 2, mu: 0.01, beta_1: 0.002, beta_2: 0.001, g: 0.1, m: 0.05}
flows:
  - -> S_1: L_1
  - -> S_2: L_2
  - S_1 -> I_1: beta_1*S_1*I_1
  - S_2 -> I_2: beta_2*S_2*I_2
  - I_1 -> S_1: g*I_1
  - I_2 -> S_2: g*I_2
  - S_1 -> S_2: m*S_1
  - S_2 -> S_1: m*S_2
  - I_1 -> I_2: m*I_1
  - I_2 -> I_1: m*I_2
  - S_1 ->: mu*S_1
  - S_2 ->: mu*S_2
  - I_1 ->: mu*I_1
  - I_2 ->: mu*I_2
initial: {S_1: 50, I_1: 1, S_2: 10, I_2: 0}
time: 100
